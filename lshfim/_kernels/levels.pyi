from typing import Any

import numpy as np
from numpy.typing import NDArray

from lshfim._kernels.base import Run
from lshfim._kernels.counting import RowIndex
from lshfim._kernels.data import Database

# levels/lsh_family.pxi
class Hasher:
    reads_whole: bool
    def __init__(
        self,
        database: Database,
        items: NDArray[np.integer[Any]],
        max_counts: tuple[int, int],
        seed: int,
        *parameters: int,
    ) -> None: ...
    def padded(self, items: NDArray[np.int32], count: int, side: int) -> NDArray[np.bool_]: ...

# levels/member_keys.pxi
def all_keys(
    hasher: Hasher, offsets: NDArray[np.int64], item_ids: NDArray[np.int32], run: Run
) -> NDArray[np.uint64]: ...

# levels/buckets.pxi
class Buckets:
    reads: int
    has_overflowed: bool
    is_done: bool
    def __init__(
        self,
        hasher: Hasher,
        index: RowIndex | None,
        level: NDArray[np.int32],
        counts: NDArray[np.int64],
        queries: NDArray[np.int32],
        stored: NDArray[np.int32] | None,
        needed: int,
        most_held: int,
        run: Run,
    ) -> None: ...
    def next_batch(self, wanted: int) -> tuple[NDArray[np.int32], NDArray[np.int32]]: ...

# levels/collisions.pxi
def collide(
    hasher: Hasher,
    index: RowIndex | None,
    level: NDArray[np.int32],
    counts: NDArray[np.int64],
    queries: NDArray[np.int32],
    stored: NDArray[np.int32],
    needed: int,
    run: Run,
) -> tuple[NDArray[np.bool_], int]: ...

# levels/covering.pxi
LIMITS: dict[str, int]

class CoveringHasher(Hasher): ...
class WholeCoveringHasher(CoveringHasher): ...

# levels/hamming.pxi
class HammingHasher(Hasher): ...
class DealingHasher(Hasher): ...

MOST_TABLES_A_DEAL: int

def log_spared_by_deal(b: int) -> float: ...

# levels/join.pxi
class Joiner:
    def __init__(self, level: NDArray[np.int32], n_items: int, run: Run) -> None: ...
    @property
    def position(self) -> int: ...
    def next_batch(self, wanted: int) -> tuple[NDArray[np.int32], NDArray[np.int32]]: ...

# levels/pair_lists.pxi
def unite(level: NDArray[np.int32], left: NDArray[np.int32], right: NDArray[np.int32]) -> NDArray[np.int32]: ...
def keep_frequent(
    left: NDArray[np.int32], right: NDArray[np.int32], counts: NDArray[np.int64], min_count: int
) -> tuple[NDArray[np.int32], NDArray[np.int32], NDArray[np.int64]]: ...
def most_perfect(counts: NDArray[np.int64], parents: NDArray[np.int32], parent_counts: NDArray[np.int64]) -> int: ...

# levels/minhash.pxi
class MinhashHasher(Hasher): ...
class RankingHasher(Hasher): ...
