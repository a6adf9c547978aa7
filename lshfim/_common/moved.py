"""The old paths of modules that have moved. Pickles name classes and functions by path, so these must still import."""

import importlib
import sys
from importlib.machinery import ModuleSpec
from types import ModuleType

# The submodules of a package move with it.
MOVED = {
    "lshfim._batches": "lshfim._mining.batches",
    "lshfim._best_rules": "lshfim._mining.best_rules",
    "lshfim._checks": "lshfim._common.checks",
    "lshfim._chunked": "lshfim._mining.chunked",
    "lshfim._compare": "lshfim._mining.compare",
    "lshfim._cores": "lshfim._common.cores",
    "lshfim._eclat": "lshfim._mining.eclat",
    "lshfim._errors": "lshfim._common.errors",
    "lshfim._job": "lshfim._mining.job",
    "lshfim._levels": "lshfim._mining.levels",
    "lshfim._messages": "lshfim._common.messages",
    "lshfim._mine": "lshfim._mining.mine",
    "lshfim._options": "lshfim._mining.options",
    "lshfim._progress": "lshfim._common.progress",
    "lshfim._sources": "lshfim._readers.inputs",
    "lshfim._types": "lshfim._common.types",
    "lshfim._waiting": "lshfim._common.waiting",
}


def new_path(name: str) -> str | None:
    """Where the module of this old path is now; or None if it has not moved."""
    top = ".".join(name.split(".")[:2])
    return MOVED[top] + name.removeprefix(top) if top in MOVED else None


class _Importer:
    """A finder and loader for `sys.meta_path`. It gives an old path the very module that has the new one."""

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        moved_to = new_path(name)
        if moved_to is None:
            return None
        return ModuleSpec(name, self, loader_state=moved_to)  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> ModuleType:
        """A stand-in. Until `exec_module` replaces it, another thread may be handed it, so it forwards every name."""
        module, stand_in = importlib.import_module(spec.loader_state), ModuleType(spec.name)
        vars(stand_in)["__getattr__"] = lambda name: getattr(module, name)
        return stand_in

    def exec_module(self, stand_in: ModuleType) -> None:
        assert stand_in.__spec__ is not None
        sys.modules[stand_in.__name__] = sys.modules[stand_in.__spec__.loader_state]


def keep_old_paths() -> None:
    # It comes first, or Python would load a moved package's submodules a second time, from the package's folder.
    sys.meta_path.insert(0, _Importer())
