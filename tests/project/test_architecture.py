"""The layers of the package, and what each module may use of another."""

import ast
import re
import shutil

from helpers.processes import python
from helpers.project import ROOT

from lshfim._common.moved import new_path

PACKAGE = ROOT / "lshfim"
KERNELS = PACKAGE / "_kernels"
# From the bottom up. A module imports only from its own part and from earlier layers.
LAYERS = [
    ["_common/lazy", "_common/moved", "_common/types", "capi"],
    ["_common/cores", "_common/errors", "_common/messages", "_common/nearest", "_common/waiting"],
    ["_kernels"],
    ["_common/checks", "_common/pickling", "_common/progress"],
    ["_data"],
    ["_readers"],
    ["_readers/inputs"],
    ["_results"],
    ["_mining/job", "_mining/long_waits"],
    ["_mining/eclat"],
    ["_mining/levels"],
    ["_mining/chunked", "_mining/options"],
    ["_mining/mine"],
    [
        "_mining/batches",
        "_mining/best_rules",
        "_mining/bundles",
        "_mining/compare",
        "_mining/segments",
        "_mining/similar",
    ],
    ["__init__"],
    ["_cli", "compat", "spark", "sklearn", "plot", "datasets"],
    ["__main__"],
]
LAYER_OF = {part: number for number, parts in enumerate(LAYERS) for part in parts}


# The folders of kernels, and the folders that each may use.
KERNEL_LAYERS = {
    "base": set(),
    "simd": {"base"},
    "data": {"base"},
    "counting": {"base", "simd", "data"},
    "levels": {"base", "data", "counting"},
    "similar": {"base", "simd", "data", "counting", "levels"},
    "search": {"base", "simd", "data", "counting"},
    "eclat": {"base", "simd", "data", "counting", "similar", "search"},
    "best_rules": {"base", "simd", "data", "counting", "search"},
    "ingest": {"base", "simd", "data"},
    "results": {"base", "data"},
    "applying": {"base", "data"},
    "bundles": {"base", "simd", "data", "counting", "search"},
    "links": {"base", "data", "search"},
    "segments": {"base", "data", "counting"},
    "capi": {"base", "simd", "data", "counting", "levels", "similar", "eclat"},
}


def part_of(module):
    """The entry of LAYERS that holds this module, or this name in a module. What is left belongs to `__init__`."""
    names = module.split(".")[1:]
    for part in ("/".join(names[:2]), "/".join(names[:1])):
        if part in LAYER_OF:
            return part
    assert len(names) <= 1 and not new_path(module), f"{module} is in no layer"
    return "__init__"


def imported_modules(path):
    """The modules of lshfim, or the names in them, that a file imports: at once, in a function, or lazily."""
    source = path.read_text()
    if path.suffix != ".py":
        return re.findall(r"^\s*(?:from|c?import) (lshfim\S*)", source, re.MULTILINE)
    modules = re.findall(r'LazyModule\("(.*?)"\)', source)
    for node in ast.walk(ast.parse(re.sub(r"    from lshfim import (\w+) as \1\n", "", source))):  # for editors only
        if isinstance(node, ast.Import):
            modules += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, path
            modules += [f"{node.module}.{alias.name}" for alias in node.names]
    return [module for module in modules if module.partition(".")[0] == "lshfim"]


def test_each_layer_imports_only_from_below():
    edges = {
        (part_of(".".join(path.relative_to(ROOT).with_suffix("").parts)), part_of(module))
        for path in PACKAGE.rglob("*.p*")
        if path.suffix in (".py", ".pyx", ".pxd", ".pxi")
        for module in imported_modules(path)
    }
    assert {("_mining/mine", "_mining/levels"), ("_kernels", "_common/errors"), ("_data", "_common/checks")} <= edges
    assert [(a, b) for a, b in sorted(edges) if a != b and LAYER_OF[a] <= LAYER_OF[b]] == [("_data", "_readers")]
    upward = {(path.name, module) for path in PACKAGE.glob("_data/*.py") for module in imported_modules(path)}
    # Transactions.from_long takes a catalog, which may be a file.
    assert {pair for pair in upward if "_readers" in pair[1]} == {("memory.py", "lshfim._readers.catalogs")}


def test_the_top_of_the_package_has_only_public_modules_and_folders():
    assert {path.name for path in PACKAGE.glob("_*.py")} == {"__init__.py", "__main__.py"}


def test_each_folder_of_kernels_uses_just_the_listed_ones():
    used = {}
    for path in KERNELS.rglob("*"):
        if path.suffix in (".pyx", ".pxd", ".pxi", ".pyi", ".h"):
            folder = path.relative_to(KERNELS).parts[0].partition(".")[0]
            names = re.findall(r'(?:from lshfim\._kernels\.|(?:extern from|#include) "(?=\w+/))(\w+)', path.read_text())
            used[folder] = used.get(folder, set()) | set(names) - {folder}
    assert used == KERNEL_LAYERS
    order = list(KERNEL_LAYERS)
    assert all(order.index(other) < order.index(folder) for folder in used for other in used[folder])


def test_the_architecture_page_shows_the_layers_that_are_tested():
    def table(title):
        lines = page.partition(title)[2].partition("\n\n")[0].splitlines()[2:]
        return [[re.findall(r"`([\w/]+)`", cell) for cell in line.split("|")[1:-1]] for line in lines]

    page = (ROOT / "docs/architecture.md").read_text(encoding="utf-8")
    assert [row[0] for row in table("| in `lshfim/` |")] == LAYERS[::-1]
    assert {row[0][0]: set(row[1]) for row in table("| in `lshfim/_kernels/` |")} == KERNEL_LAYERS


def included_by(path):
    return [KERNELS / name for name in re.findall(r'^include "(.*)"', path.read_text(), re.MULTILINE)]


def test_each_file_of_a_kernel_is_included_once_by_its_own_module():
    modules = [*KERNELS.glob("*.pyx"), *KERNELS.glob("*.pxd")]
    included = [(module.stem, part) for module in modules for part in included_by(module)]
    assert len(included) > 30
    assert sorted(included) == sorted((part.parent.name, part) for part in KERNELS.glob("*/*.px?"))


def test_a_kernel_has_a_stub_if_python_can_call_it():
    modules = list(KERNELS.glob("*.pyx"))
    assert len(modules) == len(KERNEL_LAYERS)
    for module in modules:
        source = "".join(path.read_text() for path in [module, *included_by(module)])
        defined = set(re.findall(r"^(?:def|cpdef \w+) (\w+)\(", source, re.MULTILINE))
        stub = ast.parse(module.with_suffix(".pyi").read_text())
        assert {node.name for node in stub.body if isinstance(node, ast.FunctionDef)} == defined, module.name


def foreign_private_names(source):
    """The names with one leading underscore that a module imports, or uses on another object, and does not define."""
    nodes = list(ast.walk(ast.parse(source)))
    own = {getattr(node, "name", None) for node in nodes if isinstance(node, ast.FunctionDef)}
    own |= {node.target.id for node in nodes if isinstance(node, ast.AnnAssign) and isinstance(node.target, ast.Name)}
    used = set()
    for node in nodes:
        if isinstance(node, ast.Attribute):
            (own if getattr(node.value, "id", None) in ("self", "cls") else used).add(node.attr)
        elif isinstance(node, ast.ImportFrom) and node.module != "lshfim":
            used |= {alias.name for alias in node.names}
    of_python = {"_asdict", "_fields", "_getframe", "_replace"}
    return {name for name in used - own - of_python if re.match("_[^_]", name)}


def trespassers(folder):
    found = {
        path.relative_to(folder).as_posix(): foreign_private_names(path.read_text()) for path in folder.rglob("*.py")
    }
    return {path: names for path, names in found.items() if names}


def test_no_module_uses_the_private_names_of_another():
    assert trespassers(PACKAGE) == {}


def test_the_check_of_private_names_sees_each_of_the_files_that_share_a_name(tmp_path):
    for folder, source in {"a": "from a import _b", "b": "", "c": "self._c = d._c + d._e"}.items():
        (tmp_path / folder).mkdir()
        (tmp_path / folder / "rules.py").write_text(source)
    assert trespassers(tmp_path) == {"a/rules.py": {"_b"}, "c/rules.py": {"_e"}}


HIDDEN_IF = re.compile(r"\bfor\b.* in .*\bif\b.* else (?:0\)|\(\)|\[\]|\(\)\))[:\]]")


def test_no_loop_hides_an_if_in_its_bound():
    assert all(map(HIDDEN_IF.search, ["for i in range(n if ok else 0):", "for x in xs if ok else ():"]))
    sources = [path for pattern in ("*.py", "*.px?", "*.pyx") for path in PACKAGE.rglob(pattern)]
    assert [path.name for path in sources if HIDDEN_IF.search(path.read_text(encoding="utf-8"))] == []


def test_the_unbuilt_source_folder_says_what_to_do(tmp_path):
    shutil.copytree(PACKAGE, tmp_path / "lshfim", ignore=shutil.ignore_patterns("*.so", "*.pyd", "__pycache__"))
    assert "pip install -e ." in python("import lshfim", cwd=tmp_path).stderr
