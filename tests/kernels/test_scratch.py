"""Scratch arrays share one block, and AddressSanitizer must still see one overrun the next."""

import os

import pytest
from helpers.processes import python

pytestmark = [
    pytest.mark.core,
    pytest.mark.skipif("asan" not in os.environ.get("LD_PRELOAD", ""), reason="needs AddressSanitizer"),
]


def touch(n_bytes, at):
    return python(f"from lshfim._kernels.base import touch_scratch; touch_scratch({n_bytes}, {at})")


# Without a gap, the next array would start right after the first size. The second ends within a word.
@pytest.mark.parametrize("n_bytes", [64, 21])
def test_a_write_just_past_a_scratch_array_is_reported(n_bytes):
    inside, past = touch(n_bytes, n_bytes - 1), touch(n_bytes, n_bytes)
    assert (inside.returncode, inside.stderr) == (0, "")
    assert past.returncode != 0
    assert "AddressSanitizer: use-after-poison" in past.stderr
