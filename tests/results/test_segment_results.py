"""`Segments` as a result: its words, its use on other data, its exports and its files."""

import io
import pickle

import numpy as np
import pandas as pd
import pytest

import lshfim

COLUMNS = ["conditions", "size", "mean", "overall", "new_size", "new_mean", "score", "p_adjusted"]
BASKETS = [["tea", "jam", "refund"]] * 40 + [["tea", "jam"]] * 20 + [["tea"], ["jam"], ["rice"]] * 80 + [["refund"]] * 5


def requests(seed=0, n_rows=6000):
    random = np.random.default_rng(seed)
    frame = pd.DataFrame(
        {"app": random.choice(["web", "ios", "=tv, <b>"], n_rows), "hour": random.integers(0, 12, n_rows)}
    )
    is_late, is_tv = (frame["app"] == "ios") & (frame["hour"] >= 9), frame["app"] == "=tv, <b>"
    return frame.assign(failed=random.random(n_rows) < 0.05 + 0.5 * is_late + 0.15 * is_tv)


@pytest.fixture(scope="module")
def segments():
    return lshfim.mine_segments(requests(), "failed")


def test_the_printed_form_says_what_the_first_segment_means(segments):
    frame = requests()
    inside = frame.query("app == 'ios' and hour >= 9")["failed"]
    assert repr(segments).splitlines()[:3] == [
        "2 segments in which the rate of 'failed' is high, among 6,000 rows.",
        f"In the {len(inside)} rows where app = ios and hour >= 9, it is {inside.mean():.1%}, "
        f"against {frame['failed'].mean():.1%} overall.",
        "Segments that are not significant at alpha 0.05 are left out. alpha=None keeps them.",
    ]
    assert repr(segments).splitlines()[3].split() == COLUMNS
    assert "&lt;b&gt;" in segments._repr_html_() and "<b>" not in segments._repr_html_()


def test_the_words_tell_near_means_apart_and_steer_no_terminal():
    found = lshfim.mine_segments(
        {"a": ["\x1b[2J", "b"] * 200}, 1000 + np.tile([0, 0.1, 0.02, 0.3], 100), direction="low"
    )
    assert (
        "the target's mean is low, among 400 rows.\nIn the 200 rows where a = \\x1b[2J, it is 1,000, against 1,000.1 "
        in repr(found)
    )
    assert "\x1b" not in repr(found)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({}, "Nothing is significant at alpha 0.05: chance could explain even the best segment."),
        ({"min_size": 6000}, "No condition picks out 6000 rows. Lower min_size"),
        ({"min_size": 5900, "alpha": None}, "No segment of 5900 rows or more is on that side of the overall mean"),
    ],
)
def test_an_empty_result_says_why(options, words):
    frame = requests().drop(columns="failed")
    found = lshfim.mine_segments(frame, np.random.default_rng(5).random(6000), **options)
    assert len(found) == 0 and words in repr(found) and list(found.to_pandas()) == COLUMNS
    assert found.matches(frame).shape == (6000, 0) and len(found.evaluate(requests(), "failed")) == 0
    found.write(saved := io.BytesIO(), "parquet")
    assert repr(lshfim.load(io.BytesIO(saved.getvalue()))) == repr(found)


def test_large_numbers_are_printed_in_full_only_for_segments():
    found = lshfim.mine_segments({"a": ["u", "v"] * 100}, [3000, 0, 1000, 2000] * 50, by="impact", alpha=None)
    assert repr(found).split()[-7:-1] == ["100", "2,000.0", "1,500.0", "100", "2,000.0", "50,000.0"]
    offers = lshfim.mine([["tea", "jam"]] * 1187, 1).rules().recommend_many([["tea"]], by="count")
    assert repr(offers).splitlines()[-1].split()[2] == "1187"


def test_an_outlier_that_hides_an_effect_is_named():
    frame = requests()
    millis = np.random.default_rng(0).lognormal(4 + 0.5 * (frame.pop("failed") | (frame["app"] == "ios")))
    assert lshfim.mine_segments(frame, millis)[0].conditions == ("app = ios",)
    millis[0] = 900_000
    found = lshfim.mine_segments(frame, millis)
    assert len(found) == 0 and "A few extreme values, such as 900,000, may hide other effects." in repr(found)
    assert lshfim.mine_segments(frame, np.log(millis))[0].conditions == ("app = ios",)


def test_rates_with_their_counts_as_weights_get_a_warning():
    rates = requests().groupby(["app", "hour"])["failed"].agg(["mean", "size"]).round(3)
    with pytest.warns(UserWarning, match="looks like the rate among weight rows"):
        lshfim.mine_segments(rates, "mean", weight="size")


def test_evaluate_and_matches_on_other_data(segments):
    later = requests(1, 3000)
    masks = [(later["app"] == "ios") & (later["hour"] >= 9), later["app"] == "=tv, <b>"]
    assert np.array_equal(segments.matches(later[["hour", "app"]]).toarray(), np.transpose(masks))
    again, failed = segments.evaluate(later, "failed"), later["failed"]
    for segment, mask, discount in zip(again, masks, (0.95, 1), strict=True):
        size, excess = mask.sum(), (failed - failed.mean())[mask].sum()
        score = discount * excess / failed.std(ddof=0) / np.sqrt(size * (1 - size / 3000))
        assert segment[1:7] == pytest.approx(
            (size, failed[mask].mean(), failed.mean(), size, failed[mask].mean(), score)
        )
    assert repr(again).startswith("2 segments with the rate of 'failed' measured anew, among 3,000 rows.")


def test_evaluate_takes_what_mining_would_refuse(segments):
    again = segments.evaluate({"app": ["web", "ios"], "hour": [3, 4]}, [0, 0])
    assert (again["size"].tolist(), again["p_adjusted"].tolist()) == ([0, 0], [1, 1]) and np.isnan(again["mean"]).all()
    assert "There are no rows where app = ios and hour >= 9." in repr(again)


def test_evaluate_names_what_a_table_lacks(segments):
    with pytest.raises(lshfim.InputError, match="the column 'hour', which this table lacks"):
        segments.matches({"app": ["ios"]})
    with pytest.raises(lshfim.InputError, match="'hour' has 'noon' in row 0, which is no number"):
        segments.matches({"app": ["ios"], "hour": ["noon"]})
    with pytest.raises(lshfim.InputError, match="Pass a table, and not transactions"):
        segments.matches(lshfim.Transactions(BASKETS))
    with pytest.raises(lshfim.InputError, match="This is a result"):
        lshfim.mine_segments(segments, "size")


def test_evaluate_keeps_the_column_of_weights(segments):
    counted = requests().groupby(["app", "hour", "failed"]).size().rename("n").to_frame()
    found = lshfim.mine_segments(counted, "failed", weight="n")
    assert found["size"].tolist() == found.evaluate(counted, "failed")["size"].tolist() == segments["size"].tolist()
    with pytest.warns(UserWarning, match="found with weights"):
        assert found.evaluate(requests(), "failed")["size"].tolist() == segments["size"].tolist()


def test_weights_in_a_tuple_name_no_column(segments):
    found = lshfim.mine_segments(requests(), "failed", weight=(1,) * 6000)
    with pytest.warns(UserWarning, match="found with weights"):
        assert list(found.evaluate(requests(), "failed")) == list(segments)


def test_transactions_have_items_as_conditions_and_as_a_target(tmp_path):
    (path := tmp_path / "baskets.csv").write_text("".join(",".join(basket) + "\n" for basket in BASKETS))
    for data in (lshfim.Transactions(BASKETS), lshfim.scan(path, layout="baskets")):
        found = lshfim.mine_segments(data, "refund")
        assert [(set(each.conditions), each.size) for each in found] == [({"tea", "jam"}, 60)]
        assert "In the 60 transactions with jam and tea, it is 66.7%, against 14.8% overall." in repr(found)
    later = [["jam", "tea", "egg"], ["tea"], ["refund", "tea", "jam"]]
    assert found.matches(later).toarray().tolist() == [[True], [False], [True]]
    assert found.evaluate(later, "refund")["mean"].tolist() == [0.5]
    assert lshfim.mine_segments(data, "refund", columns=["tea", "rice"], alpha=None)[0].conditions == ("tea",)
    with pytest.raises(lshfim.InputError, match="The data has no item 'refnud'"):
        lshfim.mine_segments(data, "refnud")


def test_slicing_sorting_and_exports(segments):
    assert list(segments.sorted("size")) == list(segments[::-1]) == list(segments.sorted("score", descending=False))
    assert list(segments.sorted("p_adjusted")) == list(segments)
    expected = [["app = ios", "hour >= 9"], ['app = "=tv, <b>"']]
    assert segments.to_polars()["conditions"].to_list() == segments.to_arrow()["conditions"].to_pylist() == expected
    assert segments.to_pandas()["conditions"].tolist() == [*map(frozenset, expected)]
    assert segments.to_pandas().dtypes.astype(str).tolist()[1:5] == ["int64", "float64", "float64", "int64"]


@pytest.mark.parametrize("name", ["s.parquet", "s.csv", "s.json", "s.jsonl.gz"])
def test_a_file_loads_as_the_same_segments(segments, name, tmp_path):
    segments.write(tmp_path / name)
    loaded = lshfim.load(tmp_path / name)
    assert [(set(each[0]), *each[1:]) for each in loaded] == [(set(each[0]), *each[1:]) for each in segments]
    again, expected = (each.evaluate(requests(1), "failed") for each in (loaded, segments))
    assert again["new_mean"].tolist() == expected["new_mean"].tolist()
    if name == "s.parquet":
        assert (repr(loaded), list(again)) == (repr(segments), list(expected))
    else:
        assert np.isnan(again["score"]).all() and np.isnan(again["p_adjusted"]).all()


@pytest.mark.parametrize("format", ["parquet", "csv", "json"])
def test_fractional_sizes_and_means_of_no_rows_are_saved(format):
    found = lshfim.mine_segments(requests(), "failed", weight=np.full(6000, 0.7), distinct=False)
    found.write(saved := io.BytesIO(), format)
    loaded = lshfim.load(io.BytesIO(saved.getvalue()))
    assert np.isnan(found["new_mean"]).any()
    pd.testing.assert_frame_equal(loaded.to_pandas(), found.to_pandas())


def test_a_pickle_and_a_workbook(segments, tmp_path):
    copy = pickle.loads(pickle.dumps(segments))
    assert (repr(copy), list(copy)) == (repr(segments), list(segments))
    segments.write(tmp_path / "s.xlsx")
    sheet = pd.read_excel(tmp_path / "s.xlsx", engine="calamine")
    assert (len(sheet.columns), sheet["Where"][0]) == (len(COLUMNS), "app = ios and hour >= 9")
