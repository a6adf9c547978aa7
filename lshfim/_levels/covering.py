"""Pagh's covering family, partitioned: the paper's Algorithm 5, with a planner for b and t."""

import math
from collections.abc import Iterator

from lshfim._job import Options
from lshfim._kernels.levels import covering
from lshfim._levels.filter_base import MAX_TABLE_BITS, MAX_TABLE_POSITIONS, HashChoice, HashFilter, LevelShape

_MAX_PART_KEYS = 1 << 22  # one part's keys are made at once, for every itemset of a batch
_MASKS_A_ROW = 0.25  # beyond the r + 1 masks that any covering needs
_READS_A_CYCLE = 8  # what a saved read is worth against hashing


class CoveringFilter(HashFilter):
    @staticmethod
    def is_exact(options: Options) -> bool:
        return not options.early_exit

    def choose(self, shape: LevelShape) -> HashChoice:
        return min(self._choices(shape), key=lambda choice: choice[0])[1]

    def _choices(self, shape: LevelShape) -> Iterator[tuple[float, HashChoice]]:
        """Each (b, t) within the budgets, with its cost for one itemset: hashing, and counting the far pairs passed."""
        radius = 2 * (shape.heaviest - self.job.min_count)
        far = radius + 2 * self.job.options.epsilon * self.job.min_count
        fewest_parts = math.ceil(shape.padded_length / min(MAX_TABLE_POSITIONS / 4, MAX_TABLE_BITS / shape.n_items))
        partners = min(shape.m, shape.n_items) / 2
        for t in range(1, covering.LIMITS["vectors"] + 1):
            for mismatches in range((covering.LIMITS["dimension"] - 1) // t + 1):
                b = max(radius // (mismatches + 1) + 1, fewest_parts)
                dimension = t * (radius // b) + 1
                masks = b * (2**dimension - 1)
                if dimension > 1 and (
                    masks > max(_MASKS_A_ROW * shape.padded_length, 64)
                    or min(shape.m, 2**16) << dimension > _MAX_PART_KEYS
                ):
                    break
                hits = masks * math.exp(far * math.log1p(-(1 - 2**-t) / b))
                hashing = shape.heaviest * 2**t + masks * (dimension + 8)
                counting = partners * -math.expm1(-hits) * shape.n / _READS_A_CYCLE
                parameters = {"b": b, "t": t, "radius": radius, "masks": masks}
                yield (
                    hashing + counting,
                    HashChoice(parameters, covering.CoveringHasher, (radius, b, t), false_hits=shape.m * hits),
                )
