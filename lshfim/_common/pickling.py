"""What the pickles of all classes share: the format's version, and how an array is kept."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from lshfim._common.errors import InputError

PICKLE_VERSION = 2
NEW_PICKLE_VERSION = 3  # only for what lshfim 0.2 would open without some of its parts, and so must refuse


def pack(array: Any) -> tuple[str, bytes]:
    """An array as plain bytes: NumPy's own pickles do not open under older NumPy versions."""
    return array.dtype.str, array.tobytes()


def unpack(packed: tuple[str, bytes]) -> Any:
    array = np.frombuffer(packed[1], packed[0])
    return np.require(array, array.dtype.newbyteorder("="), "A")


def check_pickle_version(state: Mapping[str, Any]) -> None:
    if state["version"] > NEW_PICKLE_VERSION:
        raise InputError(f"This was saved by a newer lshfim, in format {state['version']}. Upgrade lshfim to open it.")
