"""Test files share code only through the helpers."""

import ast

from helpers.project import ROOT


def imported_test_files(source):
    names = []
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            names += [f"{node.module or ''}.{alias.name}" for alias in node.names]
    return {part for name in names for part in name.split(".") if part.startswith("test_") or part == "conftest"}


def test_no_test_file_is_imported():
    sample = "import test_a, os\nfrom mining.test_b import rows\ndef f():\n    from . import test_c, conftest"
    assert imported_test_files(sample) == {"test_a", "test_b", "test_c", "conftest"}
    found = {path: imported_test_files(path.read_text(encoding="utf-8")) for path in (ROOT / "tests").rglob("*.py")}
    assert ROOT / "tests/helpers/project.py" in found
    assert {path: names for path, names in found.items() if names} == {}
