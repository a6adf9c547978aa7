import gzip
import inspect
import json
import os
import pickle
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from helpers.advice import mentions_in
from helpers.project import ROOT

import lshfim
from lshfim._cli import main
from lshfim._cli.arguments import make_parser

pytestmark = pytest.mark.core

COMMAND = [sys.executable, "-m", "lshfim"]


@pytest.fixture
def cli(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "data.dat").write_text("1 2\n" * 7 + "3\n" * 17 + "1\n")
    (tmp_path / "long.csv").write_text("order,sku\n1,Tea\n1,jam\n2,tea\n")

    def cli(line):
        try:
            status = main(line.split())
        except SystemExit as stop:
            status = stop.code
        return status, *capsys.readouterr()

    return cli


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("mine data.dat --min-support 28% --format fimi --sort items", "1 (8)\n1 2 (7)\n2 (7)\n3 (17)\n"),
        ("mine data.dat --min-support 0.5", 'support,itemsets,count\n0.68,"[3]",17\n'),
        ("mine data.dat --top-k 2 --exclude 3 --format spmf", "1 #SUP: 8\n2 #SUP: 7\n"),
        ("mine data.dat --min-count 2 --include 2 --target closed --format fimi --memory-limit 8M", "1 2 (7)\n"),
        ("mine data.dat --min-count 2 --limit 1 --format fimi --method covering --max-itemsets none", "3 (17)\n"),
        ("mine long.csv -c 2 --transaction order --item sku --casefold --include TEA --format fimi", "tea (2)\n"),
        ("mine data.dat -c 8 --na-values 3 2 --format fimi", "1 (8)\n"),
        (
            "mine long.csv -c 2 --bins order=2, --casefold --format fimi --sort items",
            '"order=[-inf, 2)" (2)\nsku=tea (2)\n',
        ),
        ("mine long.csv -c 2 --transaction 0 --item 1 --casefold --format fimi", "tea (2)\n"),
        (
            "rules data.dat -c 2 --min-confidence 87.5% --consequent 2 --format spmf",
            "1 ==> 2 #SUP: 7 #CONF: 0.875 #LIFT: 3.125\n",
        ),
        ("rules data.dat --limit 1 --format fimi", "2 ==> 1 (7, 1.0, 3.125)\n"),
        ("rules data.dat --by confidence -c 2 -k 1 --format fimi", "2 ==> 1 (7, 1.0, 3.125)\n"),
        (
            "rules data.dat --by lift -c 2 -k none --exclude 3 --antecedent 2 3 --format fimi",
            "2 ==> 1 (7, 1.0, 3.125)\n",
        ),
        ("rules data.dat -k 4 --min-confidence 1 --format fimi", "2 ==> 1 (7, 1.0, 3.125)\n"),
        ("mine data.dat --min-all-confidence 80% --min-len 2 --format fimi", "1 2 (7)\n"),
        ("mine data.dat -k 1 --by all_confidence --format fimi", "1 2 (7)\n"),
    ],
)
def test_results(cli, line, expected):
    assert cli(line) == (0, expected, "")


def test_stats_and_warnings_go_to_stderr(cli):
    status, out, err = cli("mine long.csv -c 1 --transaction order --item sku --stats --method apriori --format json")
    assert (status, len(json.loads(out))) == (0, 4)
    assert "lshfim: warning: " in err
    assert "pass --casefold." in err
    assert "transactions read" in err


def test_no_rules_come_with_the_reason(cli):
    assert (
        "is 0.875, which is below --min-confidence 0.9." in cli("rules data.dat --min-confidence .9 --consequent 2")[2]
    )
    assert "No itemset has two or more items" in cli("rules data.dat -c 8 --format table")[1]
    assert "No items" in cli("rules data.dat --exclude 1")[2]
    assert "add --by log_likelihood" in cli("rules data.dat --top-k 1 --format table")[2]


def test_output_files(cli, tmp_path):
    assert cli("rules data.dat -s 8% --p-values bh -o rules.json") == (0, "", "")
    assert json.loads((tmp_path / "rules.json").read_text())[0]["p_adjusted"] < 0.001
    assert cli("mine data.dat -c 0 -o rules.json")[0] == 1
    assert len(json.loads((tmp_path / "rules.json").read_text())) == 2


SALES = "order,sku,Qty,paid,card\n1,7,1,2.50,a\n1,8,2,4,a\n2,7,1,2.50,b\n2,8,1,2,b\n3,9,-1,-3,b\n"
READ_SALES = "sales.csv --transaction order --item sku"


def test_a_sales_export(cli, tmp_path):
    (tmp_path / "sales.csv").write_text(SALES)
    (tmp_path / "names.csv").write_text("sku,title,aisle\n7,tea,x\n8,jam,y\n")
    flags = f"{READ_SALES} --where Qty>0 --value paid --customer card --catalog names.csv --name title --group aisle"
    for command in ("mine -c 2 --sort value -o saved.parquet", "rules -s 1 -o saved.parquet"):
        assert cli(f"{command} {flags}") == (0, "", "")
        saved = lshfim.load(tmp_path / "saved.parquet")
        assert (saved.labels, saved.measure("value")[0], saved.measure("customers")[0]) == (
            ("jam (8)", "tea (7)"),
            11,
            2,
        )
    assert json.loads(cli(f"evaluate saved.parquet {flags} --where card=a --format json")[1])[0]["value"] == 6.5
    assert cli(f"mine -c 2 {flags}")[1].splitlines()[0].endswith(",evidence,customers,value,extra_value")
    lines = [line.split() for line in cli(f"info {flags}")[1].splitlines()]
    assert all(line in lines for line in (["customers", "2"], ["groups", "2"], ["value", "11.00"]))
    assert "cannot take --value" in cli(f"mine -c 2 {READ_SALES} --value paid --memory-limit 64M")[2]
    assert "replace the input" in cli(f"mine -c 2 {flags} -o names.csv")[2]
    assert cli(f"rules {READ_SALES} --sort evidence")[1].splitlines()[0].endswith(",adjusted_lift,evidence")


def test_each_item_flag_counts(cli, tmp_path):
    (tmp_path / "visits.csv").write_text("visit,dx1,dx2\n1,flu,cough\n2,gout,flu\n")
    for key in ("", "--transaction visit"):
        assert cli(f"mine visits.csv {key} --item dx1 --item dx2 -c 2 --format fimi") == (0, "flu (2)\n", "")


@pytest.mark.parametrize("command", ["mine -c 1", "mine -c 1 --memory-limit 64M", "rules", "info", "compare -c 1"])
def test_returns_are_told_and_a_terminal_is_told_how_the_file_was_read(command, cli, tmp_path, monkeypatch):
    (tmp_path / "sales.csv").write_text(SALES)
    [note] = cli(f"{command} {READ_SALES}")[2].splitlines()
    assert note.endswith("pass --where 'Qty > 0'")
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    [line] = (
        cli(f"{command} {READ_SALES} --where Qty>0".replace("rules", "rules -s 1"))[2].strip("\r\x1b[K").splitlines()
    )
    counts = "" if "memory" in command else ": 2 transactions, 2 items"
    assert line == f"lshfim: read: text split at ',', as one item a row ('sku' by 'order'){counts}"


@pytest.mark.parametrize("flag", ["--top-k 4", "--min-count 2"])
def test_rules_from_a_threshold_for_itemsets_name_the_flag_for_the_best(flag, cli):
    _, out, err = cli(f"rules data.dat {flag}")
    assert (out, "") == cli(f"rules data.dat {flag} --min-confidence 0.8")[1:]
    assert err.endswith("For the best rules instead, add --by log_likelihood.\n")


def test_info_and_compare(cli):
    lines = [line.split() for line in cli("info data.dat")[1].splitlines()]
    assert all(
        line in lines
        for line in (["format", "fimi"], ["transactions", "25"], ["17", "68.00%", "3"], ["50%", "13", "1"])
    )
    assert [line.split()[:3] for line in cli("compare data.dat -c 7")[1].splitlines()][1::5] == [
        ["eclat", "4", "1.0000"],
        ["sampling", "4", "1.0000"],
    ]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("mine missing.csv -c 1", "'missing.csv': No such file"),
        ("mine data.dat", "--min-support"),
        ("mine data.dat --min-support 5", "use --min-count 5"),
        ("mine data.dat --min-support lots", "0.01 or 1%"),
        ("mine data.dat -c 1 --max-itemsets 2", "--max-itemsets 2"),
        ("mine data.dat -c 1 -o data.dat", "replace the input"),
        ("mine data.dat -c 1 -o no/such.csv", "'no/such.csv': No such file"),
        ("mine data.dat -c 1 --colour", "--colour"),
        ("mine long.csv -c 1", "'order', 'sku'. For one item a row, pass --transaction order --item sku."),
        ("rules data.dat -c 1 --min-confidence 80", "--min-confidence must"),
        ("rules data.dat --by lift", "Give --min-support or --min-count, or use --by log_likelihood."),
        ("rules data.dat --target closed", "--target is for mining itemsets"),
        ("rules data.dat --max-consequent-len 2", "can only be 1"),
        ("rules data.dat --top-k none", "with --top-k none, give --min-support"),
        ("bundles data.dat --sort extra_value", "--sort extra_value needs --value"),
        ("rules data.dat --sort size", "--sort must be one of"),
        ("", "COMMAND"),
    ],
)
def test_a_users_error_is_one_line(cli, line, message):
    status, out, err = cli(line)
    assert (status > 0, out, err.count("\n")) == (True, "", 1)
    assert message in err


def test_users_text_is_never_taken_for_an_option(cli, tmp_path):
    (tmp_path / "min_count sep=").write_text("order,top_k\n1,a\n")
    arguments = ["mine", "min_count sep=", "-c", "1", "--transaction", "order", "--item", "{max_len}"]
    assert main(arguments) == 1
    assert cli("--version")[2] == (
        "lshfim: error: min_count sep=: --item '{max_len}' is not a column. The columns are 'order', 'top_k'.\n"
    )


def test_an_error_keeps_its_options_through_a_pickle():
    with pytest.raises(lshfim.InputError) as caught:
        lshfim.mine([[1]], 5)
    message = pickle.loads(pickle.dumps(caught.value)).args[0]
    assert message == str(caught.value)
    assert [list(mention.values) for mention in mentions_in(message)] == [["min_support"], ["min_count"]]


def test_every_option_has_a_flag():
    commands = make_parser()._subparsers._group_actions[0].choices
    for command, functions in [
        ("mine", [lshfim.mine, lshfim.read]),
        ("rules", [lshfim.mine, lshfim.Itemsets.rules, lshfim.mine_rules]),
        ("bundles", [lshfim.mine_bundles, lshfim.read]),
    ]:
        options = {name for function in functions for name in list(inspect.signature(function).parameters)[1:]}
        assert options <= {action.dest for action in commands[command]._actions}


@pytest.mark.parametrize("command", ["mine", "rules", "bundles", "info", "compare"])
def test_each_flag_has_help_and_the_example_runs(command, cli, tmp_path):
    parser = make_parser()._subparsers._group_actions[0].choices[command]
    assert [action.dest for action in parser._actions if not action.help] == []
    shutil.copy(ROOT / "examples/baskets.csv", tmp_path)
    status, _, err = cli(cli(f"{command} --help")[1].partition("example:\n  lshfim ")[2])
    assert (status, err) == (0, "")


def test_standard_input_and_a_closed_pipe():
    pipes = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE)
    with subprocess.Popen([*COMMAND, "mine", "-", "-c", "1"], **pipes) as process:
        process.stdin.write(gzip.compress(" ".join(map(str, range(18))).encode()))
        process.stdin.close()
        assert process.stdout.readline() == b"support,itemsets,count\n"
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 0)


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")
def test_a_full_disk_is_one_line():
    with open("/dev/full", "w") as full:
        done = subprocess.run(
            [*COMMAND, "mine", "-", "-c", "1"], input=b"1 2", stdout=full, stderr=subprocess.PIPE, check=False
        )
    assert (done.returncode, done.stderr) == (1, b"lshfim: error: No space left on device\n")


def test_a_terminal_gets_a_table(cli, monkeypatch):
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    assert cli("mine data.dat -c 8")[1].splitlines()[1:] == [
        "count  support  itemsets",
        "   17     0.68  3",
        "    8     0.32  1",
    ]


def test_saved_rules_are_put_to_work(cli, tmp_path):
    (tmp_path / "new.csv").write_text("order,sku\nA,2\nB,3\nC,1\nC,2\nD,1\nD,x\n")
    new = "new.csv --transaction order --item sku"
    for name in ("r.parquet", "r.csv", "r.jsonl.gz"):
        assert cli(f"rules data.dat -c 2 --sort confidence -o {name}")[0] == 0
        assert cli(f"recommend {name} {new} -n 1") == (0, "transaction,item,score,rule\nA,1,1.0,0\nD,2,0.875,1\n", "")
        assert cli(f"evaluate {name} {new} --in-antecedent 1 --format fimi") == (0, "1 ==> 2 (1, 0.5, 1.0)\n", "")
    assert "because of" in cli(f"recommend r.csv {new} --by lift --format table")[1]
    assert "p_adjusted" in cli(f"evaluate r.csv {new} --p-values")[1]
    assert cli("mine data.dat -c 2 -o i.parquet")[0] == cli("mine data.dat -c 2 -o i.xlsx")[0] == 0
    assert cli(f"evaluate i.parquet {new} --min-len 2 --format fimi")[1] == "1 2 (1)\n"
    assert cli("rules data.dat -c 20 -o none.json")[0] == cli(f"recommend none.json {new}")[0] == 0
    for line, words in {
        "recommend i.parquet data.dat": "holds itemsets",
        "recommend data.dat r.csv": "holds no itemsets or rules",
        "recommend r.csv data.dat --by best": "--by must be one of",
        "recommend r.csv data.dat -o r.csv": "would replace the input",
        "evaluate i.parquet data.dat --min-lift 2": "--min-lift does not apply to the itemsets",
        "evaluate r.csv data.dat --include 2": "--include does not apply to the rules",
    }.items():
        status, _, errors = cli(line)
        assert (status, words in errors) == (1, True), errors


def test_a_model_is_built_tested_and_put_to_work(cli, tmp_path):
    (tmp_path / "shop.csv").write_text(
        "tea,jam\nrice\nrice\nrice,egg,ham\n" * 3 + "tea,jam\nrice\nnew,other\ntea,jam\n"
    )
    status, out, errors = cli("recommender shop.csv -o m.parquet -n 1 --table t.csv --exclude ham oil --novelty 0.5")
    assert (status, errors.count("--exclude names 'oil'")) == (0, 1)
    assert out.startswith("Hit rate at 1: 66.7%, against 0.0% for best sellers.") and "first 12 transactions" in out
    model = lshfim.Recommender("shop.csv", exclude=["ham"], novelty=0.5)
    assert list(lshfim.load("m.parquet").table()) == list(model.table())
    assert "new,1,other," in (tmp_path / "t.csv").read_text()  # The saved model has seen the last quarter too.
    status, out, errors = cli("recommender shop.csv --table - --format jsonl -n 1 --exclude ham --novelty 0.5")
    assert [tuple(json.loads(line).values()) for line in out.splitlines()] == list(model.table(1))
    assert errors.startswith("Hit rate")
    (tmp_path / "new.csv").write_text("order,sku\nA,tea\nB,salt\n")
    out = cli("recommend m.parquet new.csv --transaction order --item sku -n 1 -j 1")[1]
    assert out == f"transaction,item,score,because\nA,jam,{model.recommend(['tea'])[0].score},tea\nB,rice,0.0,\n"
    assert cli("recommender data.dat --exclude 2")[1].startswith("There is no hit rate")


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("recommender missing.dat -o m.csv", "use --table"),
        ("recommender missing.dat --table t.dat", "format must be one of csv"),
        ("recommender missing.dat --format csv", "Add --table"),
        ("recommender missing.dat -o m.parquet --table ./m.parquet", "different names"),
        ("recommender data.dat -o data.dat --format csv --table t", "End it with .parquet"),
        ("recommender long.csv --table long.csv", "Give --table another name"),
        ("recommender m.parquet -o m.parquet", "Give -o another name"),
        ("recommender m.parquet", "or a model, and not transactions"),
        ("recommender data.dat --novelty 2", "--novelty must be"),
        ("recommender data.dat --per-item 0", "--per-item must be"),
        ("recommender data.dat -n 0", "--n must be"),
        ("recommend data.dat m.parquet", "data.dat: This file holds no"),
        ("recommend m.parquet data.dat --by lift", "--by does not apply to the model"),
        ("recommend r.csv data.dat -j 1", "--n-jobs does not apply to the rules"),
        ("evaluate m.parquet data.dat", "holds a model"),
    ],
)
def test_the_commands_of_a_model_name_what_is_wrong(cli, line, words):
    assert cli("recommender data.dat -o m.parquet")[0] == cli("rules data.dat -o r.csv")[0] == 0
    status, _, errors = cli(line)
    assert (status, words in errors) == (1, True), errors


def test_an_empty_export_leaves_the_model_as_it_was(cli, tmp_path):
    (tmp_path / "empty.csv").write_text("order,sku\n")
    (tmp_path / "m.parquet").write_text("the old model")
    status, _, errors = cli("recommender empty.csv --transaction order --item sku -o m.parquet")
    assert (status, "has no items" in errors, (tmp_path / "m.parquet").read_text()) == (1, True, "the old model")


@pytest.mark.parametrize("line", ["recommender {} --table {}", "rules {} -o {}"])
def test_no_output_replaces_a_file_of_an_input_folder_or_standard_input(cli, tmp_path, monkeypatch, line):
    (tmp_path / "sales/2025").mkdir(parents=True)
    (tmp_path / "sales/2025/a.csv").write_text(content := "tea,jam\ntea\n")
    with (tmp_path / "sales/2025/a.csv").open() as file:
        monkeypatch.setattr(sys, "stdin", file)
        for source in ("sales", "-"):
            status, _, errors = cli(line.format(source, "sales/2025/a.csv"))
            assert (status, "would replace the input" in errors) == (1, True)
    assert (tmp_path / "sales/2025/a.csv").read_text() == content
    assert [cli(line.format("sales", "sales/_hidden.csv"))[0] for _ in range(2)] == [0, 0]


def test_the_output_is_compressed_as_its_name_says(cli, tmp_path):
    assert cli("mine data.dat -c 17 --format table -o out.txt.gz")[0] == 0
    assert gzip.decompress((tmp_path / "out.txt.gz").read_bytes()).startswith(b"1 frequent itemset")
    assert cli("mine data.dat -c 17 -o out.csv.zip")[0] == 0
    assert (tmp_path / "out.csv.zip").read_bytes().startswith(b"PK")
    assert list(lshfim.load("out.csv.zip")) == [((3,), 17)]
    assert "does not write" in cli("mine missing.dat -c 17 --format csv -o out.7z")[2]


def test_similar_gives_pairs_or_their_groups(cli):
    assert cli("similar data.dat --min-similarity 80%") == (0, "first,second,count,similarity\n1,2,7,0.875\n", "")
    by_order = "similar long.csv -s 0.5 --transaction order --item sku --casefold --of transactions"
    assert cli(f"{by_order} --measure all_confidence")[1].splitlines()[1] == "1,2,1,0.5"
    assert cli(f"{by_order} --groups")[1] == "group,size,member\n1,2,1\n1,2,2\n"
    status, out, err = cli("similar data.dat -s 1 --of transactions --groups --format table --limit 18 --stats")
    assert (status, out.splitlines()[-1].split()) == (0, ["2", "7", "0"]) and "0 pairs counted" in err
    assert cli("similar data.dat -s 0.5 --of transactions --limit 1 --method minhash")[1].endswith("0,1,2,1.0\n")
    cut = cli("similar data.dat -s 0.5 --of transactions --groups --format table --limit 2 --method minhash")[1]
    assert cut.startswith("2 members of 1 group, largest first, by minhash, which may miss some.")
    assert "Try a lower --min-similarity." in cli("similar data.dat -s 0.9")[2]


def write_requests():
    rows = (f"{i},{'ios' if i % 3 else 'web'},{i % 10},{500 if i % 3 == 0 and i % 10 > 6 else 200}" for i in range(600))
    Path("requests.csv").write_text("\n".join(["id,app,hour,status", *rows]))


def test_segments_are_found_saved_and_evaluated(cli):
    write_requests()
    status, out, err = cli("segments requests.csv --target status>=500")
    assert (status, err.splitlines()[1]) == (0, "lshfim: note: Left out as ids or free text: 'id'.")
    assert (
        out.splitlines()[1].startswith('"[""app = web"",""hour >= 7""]",60,1.0,0.1,60,1.0,') and "--alpha none" in err
    )
    flags = "--direction low --columns hour --bins hour=5.0 --format table"
    table = cli(f"segments requests.csv --target status {flags}")[1]
    assert "In the 300 rows where hour < 5, it is 200, against 230 overall." in table
    assert "Nothing is significant" in cli("segments requests.csv --target hour --columns app")[2]
    assert cli("segments requests.csv --target status>=500 -o s.parquet")[0] == 0
    assert ",20,1.0," in cli("evaluate s.parquet requests.csv --target status=500 --where id<200")[1]
    assert '"[1]"' in cli("segments data.dat --layout baskets --target 2 --min-size 1 --alpha none")[1]


def test_segments_name_the_flag_that_is_wrong(cli):
    write_requests()
    assert cli("segments requests.csv")[0] == 2 and cli("segments requests.csv --target status -o s.json")[0] == 0
    assert "--target 'nope' is not a column" in cli("segments requests.csv --target nope")[2]
    assert "--min-size must be" in cli("segments requests.csv --target status --min-size 0")[2]
    assert "format must be one of csv" in cli("segments missing.csv --target status -o s.dat")[2]
    assert "with --target" in cli("evaluate s.json requests.csv")[2]
    assert "--min-lift does not apply" in cli("evaluate s.json requests.csv --target status --min-lift 2")[2]
    assert "holds segments" in cli("recommend s.json data.dat")[2]
    assert cli("mine data.dat -c 2 -o sets.csv")[0] == 0
    assert "--target does not apply" in cli("evaluate sets.csv data.dat --target 1")[2]


def test_similar_names_the_flag_that_is_wrong(cli):
    assert "Raise --min-count" in cli("similar data.dat -s 1 --of transactions --max-pairs 5")[2]
    assert "--min-similarity must be" in cli("similar data.dat -s 90")[2]
    assert "--sort must be one of" in cli("similar missing.dat -s 0.5 --sort lift")[2]
    assert "does not go with --groups" in cli("similar data.dat -s 0.5 --sort count --groups")[2]
    assert "format must be one of csv" in cli("similar missing.dat -s 0.5 -o pairs.dat")[2]
    assert cli("similar data.dat")[0] == 2 and cli("similar data.dat -s 0.5 -o pairs.parquet")[0] == 0
    assert "holds similar pairs" in cli("evaluate pairs.parquet data.dat")[2]
