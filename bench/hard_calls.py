"""Hard cases that are other calls than `mine`: the best rules of noise, and files that could take much memory."""

import gzip
import io
import lzma
import re
import warnings
import zipfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from bench.harness import Case

Make = Callable[[Path, dict[str, str]], Callable[[], Any]]  # from a scratch folder and the public files


class Call(NamedTuple):
    data: str
    shown: str
    make: Make
    outcome: int | str  # the length of the result, or words of the warning or the error
    needs: str = ""  # a public file


def _coins() -> Any:
    import numpy as np

    return np.random.default_rng(0).random((1000, 200)) < 0.5


def _flags_of_profiles() -> Any:
    """Each row has nine in ten of the flags of one of twenty profiles."""
    import numpy as np

    random = np.random.default_rng(0)
    profiles = random.random((20, 784)) < 0.3
    return profiles[random.integers(20, size=60_000)] & (random.random((60_000, 784), np.float32) < 0.9)


def _two_rows() -> Any:
    import numpy as np

    return [np.random.default_rng(seed).choice(100_000, 10_000, replace=False).tolist() for seed in (0, 1)]


def _survey(*sizes: int, **options: int) -> Any:
    from lshfim import datasets

    return datasets.survey(*sizes, **options)


def _rules(data: str, made: Callable[[], Any] | None, outcome: int | str, **options: Any) -> Call:
    def make(folder: Path, paths: dict[str, str]) -> Callable[[], Any]:
        import lshfim

        held = lshfim.read(paths[data]) if made is None else lshfim.Transactions(made())
        return partial(lshfim.mine_rules, held, **options)

    shown = ", ".join(["mine_rules", *(f"{name}={value}" for name, value in options.items())])
    return Call(data, shown, make, outcome, data if made is None else "")


def _file(data: str, name: str, content: Callable[[], bytes], call: str, outcome: str, **options: Any) -> Call:
    def make(folder: Path, paths: dict[str, str]) -> Callable[[], Any]:
        import lshfim

        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_bytes(content())
        return partial(getattr(lshfim, call), folder / Path(name).parts[0].removesuffix("_delta_log"), **options)

    return Call(data, ", ".join([call, *(f"{key}={value}" for key, value in options.items())]), make, outcome)


def _baskets() -> bytes:
    return b"".join(b"0 %d\n1 %d %d\n" % (1000 + i, 2000 + i, 3000 + i) for i in range(500)) * 3000


def _xz() -> bytes:
    """It has the window of preset 9, which takes far longer to write."""
    return lzma.compress(_baskets(), filters=[{"id": lzma.FILTER_LZMA2, "preset": 0, "dict_size": 1 << 26}])


def _zstd() -> bytes:
    from lshfim._readers.compression import zstd_module

    packer = zstd_module().ZstdCompressor(options={zstd_module().CompressionParameter.window_log: 27})
    return bytes(packer.compress(_baskets()) + packer.flush())


def _endless_line() -> bytes:
    return gzip.compress(b"{") + gzip.compress(b"1" * 2**24) * 64


def _workbook(n_rows: int, stray: str, states_its_size: bool) -> bytes:
    import openpyxl

    book = openpyxl.Workbook()
    for _ in range(n_rows):
        book.active.append(["tea", "jam"])
    book.active[stray] = "x"
    book.save(saved := io.BytesIO())
    with zipfile.ZipFile(saved) as old, zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as new:
        for name in old.namelist():
            new.writestr(name, old.read(name) if states_its_size else re.sub(rb"<dimension[^>]*>", b"", old.read(name)))
    return file.getvalue()


_LIMITED = {"min_support": 0.5, "memory_limit": "32M"}
_TINY_SUPPORT = b'{"support":1e-300,"itemsets":["a"],"count":5}\n'
_NESTED = b"[" * 5000 + b"]" * 5000
CALLS = [
    _rules("1,000 by 200 coin flips", _coins, 0, min_support=0.02, min_lift=3),
    _rules("a survey of 30 questions", _survey, 100),
    _rules("a survey of 50 questions", partial(_survey, n_questions=50), 100),
    _rules("1,000 rows of 400 independent answers", partial(_survey, 1000, n_questions=400, n_groups=1), "may take"),
    _rules("60,000 rows of 784 correlated flags", _flags_of_profiles, 100, min_support=0.1, by="confidence"),
    _rules("journey_households", None, "may take", min_confidence=0.9),
    _rules("journey_households", None, 100, min_lift=100),
    _rules("two random rows of 10,000", _two_rows, 100),
    _file("xz with a window of 64 MB", "a.xz", _xz, "mine", "window", **_LIMITED),
    _file("zstd with a window of 128 MB", "a.zst", _zstd, "mine", "window", **_LIMITED),
    _file("a gzip of one line of 1 GiB", "a.jsonl.gz", _endless_line, "load", "line is longer"),
    _file("a support of 1e-300", "a.jsonl", lambda: _TINY_SUPPORT, "load", "damaged"),
    _file("two rows and the cell CQ1048576", "a.xlsx", partial(_workbook, 2, "CQ1048576", True), "read", "stray cells"),
    _file("30,000 rows and the cell XFD1", "a.xlsx", partial(_workbook, 30_000, "XFD1", False), "read", "stray cells"),
    _file("a Delta log nested 5,000 deep", f"_delta_log/{0:020}.json", lambda: _NESTED, "read", "cannot follow"),
]


def hard_call(number: int, paths: dict[str, str], folder: str) -> Case:
    """A warning ends the call, so the time is that until the user hears of the wait."""
    import lshfim

    call = CALLS[number]
    run = call.make(Path(folder), paths)

    def work() -> int | str:
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("error" if isinstance(call.outcome, str) else "ignore")
                return len(run())
        except (lshfim.InputError, lshfim.LimitError, UserWarning) as error:
            return call.outcome if str(call.outcome) in str(error) else str(error)

    return work, lambda outcome: {"outcome": outcome}
