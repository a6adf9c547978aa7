"""What a fresh process imports, and that names which are imported on first use behave like any others."""

import sys
import textwrap

import pytest
from helpers.processes import run

LIBRARIES = ["pandas", "narwhals", "tqdm", "pyarrow", "scipy", "matplotlib"]
METHODS = ["lshfim._mining.levels", "lshfim._mining.chunked"]
RARE_READERS = [f"lshfim._readers.{name}" for name in ("arff", "columnar", "jsonl", "workbooks")]
READERS = ["lshfim._readers.files", "lshfim._readers.guess", "lshfim._results.loading", *RARE_READERS]
RARE_WRITERS = [f"lshfim._results.{name}" for name in ("metadata", "report", "workbook")]
RESULT_USES = [f"lshfim._results.{name}" for name in ("applying", "arrow", "display", "recommending", "writing")]


def fresh(code, *arguments, **options):
    return run(sys.executable, "-c", textwrap.dedent(code), *arguments, **options)


@pytest.mark.parametrize(
    ("code", "used", "unused"),
    [
        ("", "numpy", ["lshfim._data", "lshfim._readers", "lshfim._results", "lshfim._mining.mine"]),
        (
            "lshfim.mine([[1, 2]], 1).rules()",
            "lshfim._mining.eclat",
            [*METHODS, *READERS, "lshfim._data.frames", "logging"],
        ),
        (
            "lshfim.mine([[1, 2]], 1)",
            "lshfim._results.table",
            [*RESULT_USES, *RARE_WRITERS, "lshfim._results.splitting"],
        ),
        ("lshfim.mine([[1]], 1).write('b.csv')", "lshfim._results.writing", [*RARE_WRITERS, *READERS]),
        ("lshfim.mine_rules([['a', 'b'], ['c']])", "lshfim._mining.best_rules", [*METHODS, *READERS]),
        ("lshfim.mine([[1, 2]], 1, method='apriori')", "lshfim._mining.levels", ["lshfim._mining.chunked", *READERS]),
        ("lshfim.read('a.csv')", "lshfim._readers.guess", [*METHODS, *RARE_READERS, "lshfim._results", "gzip"]),
        ("from lshfim._cli import main", "argparse", ["lshfim._data", "lshfim._readers", "lshfim._results"]),
        (
            "from lshfim._cli import main; main(['mine', 'a.csv', '-c', '1'])",
            "lshfim._mining.eclat",
            METHODS + RARE_READERS,
        ),
    ],
)
def test_a_call_imports_only_what_it_needs(code, used, unused, tmp_path):
    (tmp_path / "a.csv").write_text("tea,jam\ntea\n")
    loaded = set(fresh(f"import lshfim, sys\n{code}\nprint('', *sys.modules)", cwd=tmp_path).split())
    assert used in loaded
    assert loaded & {*unused, *LIBRARIES} == set()


@pytest.mark.parametrize(
    "code",
    [
        "assert set(lshfim.__all__) <= set(dir(lshfim))",
        "from lshfim import *; assert set(lshfim.__all__) <= set(globals())",
        "import pydoc; assert 'mine_rules(data' in pydoc.plain(pydoc.render_doc(lshfim))",
        "import typing; assert lshfim.FileSource in typing.get_args(typing.get_type_hints(lshfim.mine)['data'])",
        "import typing; assert typing.get_type_hints(lshfim.FileSource)['_options'].__name__ == 'ReadOptions'",
        "import pickle; assert pickle.loads(pickle.dumps(lshfim.mine)) is lshfim.mine",
        "assert not hasattr(lshfim, 'mien')",
    ],
)
def test_the_public_names_are_there_before_their_first_use(code):
    fresh(f"import lshfim; {code}")


FIRST_CALLS = """
    import io, os, sys, threading
    import lshfim
    rows, found = [[1, 2], [1]], []
    calls = [
        lambda: len(lshfim.mine(rows, 0.5)),
        lambda: len(lshfim.mine(rows, 0.5, method="hamming")),
        lambda: len(lshfim.mine(rows, 0.5, memory_limit="32M")),
        lambda: len(lshfim.mine(io.StringIO("[1, 2]\\n[1]\\n"), 0.5)),
        lambda: len(lshfim.read(io.StringIO("a,b\\nc\\n")).labels),
        lambda: len(lshfim.Transactions.from_onehot([[1, 0, 1]]).labels),
    ]
    threads = [threading.Thread(target=lambda call=call: found.append(call())) for call in calls * 2]
"""


def test_threads_can_make_their_first_calls_at_once_in_another_folder(tmp_path):
    code = """
    os.chdir(sys.argv[1])
    sys.setswitchinterval(1e-5)
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    print(*found)
    """
    assert fresh(FIRST_CALLS + code, tmp_path).split() == ["3"] * 12


@pytest.mark.skipif(sys.platform == "win32", reason="needs fork")
def test_a_child_that_is_forked_during_a_first_call_can_mine():
    code = """
    import signal, time
    threads[0].start()
    while "lshfim._mining.mine" not in sys.modules:
        time.sleep(0.001)
    if os.fork() == 0:
        signal.alarm(60)  # a child that hangs is ended, and prints nothing
        print(*(call() for call in calls), flush=True)
        os._exit(0)
    os.wait()
    """
    assert fresh(FIRST_CALLS + code).split() == ["3"] * 6
