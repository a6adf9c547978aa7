from collections.abc import Callable

from lshfim._kernels.base.runtime import Run
from lshfim._kernels.results.text_lines import Field

def write_lines(fields: tuple[Field, ...], write: Callable[[bytes], object], run: Run) -> None: ...
