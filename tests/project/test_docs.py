"""The examples in the README and the docs run, and print what they show."""

import doctest
import re
import shlex

import pytest
from helpers.processes import python
from helpers.project import ROOT, blocks

from lshfim._cli import main

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples(page, tmp_path, monkeypatch, capsys):
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    monkeypatch.chdir(tmp_path)
    names = {}
    for language, code in blocks(page):
        if language == "python":
            exec(code, names)
        elif language == "pycon":
            test = doctest.DocTestParser().get_doctest(code, names, page.name, None, 0)
            assert doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(test, clear_globs=False).failed == 0
            names = test.globs
        elif language == "console":
            for command, expected in re.findall(r"^\$ lshfim (.*)\n([^$]*)", code, re.MULTILINE):
                assert main(shlex.split(command)) == 0
                assert doctest.OutputChecker().check_output(expected, capsys.readouterr().out, doctest.ELLIPSIS)
        elif language == "c":
            assert any(code in path.read_text() for path in ROOT.glob("examples/*/*.c"))


@pytest.mark.parametrize("page", [*PAGES, ROOT / "bench/results.md"], ids=lambda page: page.name)
def test_links(page):
    for path, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / (path or page.name)
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


def test_the_first_example_needs_only_the_install_before_it(tmp_path):
    """An editable install, as the tests have, is the one kind that also imports from within the clone."""
    (_, commands), (_, example) = blocks(ROOT / "README.md")[:2]
    assert commands.startswith("pip install -e .")
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    (tmp_path / "example.txt").write_text(example)
    code = "import doctest; print(doctest.testfile('example.txt', module_relative=False).failed)"
    assert python(code, cwd=tmp_path).stdout == "0\n"


def test_the_reference_has_every_public_name():
    reference = (ROOT / "docs/api.md").read_text(encoding="utf-8")
    lines = (ROOT / "tests/public_api.txt").read_text().splitlines()
    names = {re.match(r"[\w.]+", line)[0].rpartition(".")[2] for line in lines if "TransactionEncoder." not in line}
    assert [name for name in names - {"__init__"} if not re.search(rf"\b{name}\b", reference)] == []
