"""Pagh's covering family, partitioned: the paper's Algorithm 5, with a planner for b and t."""

import math
from collections.abc import Iterator

from lshfim._kernels.levels import LIMITS, CoveringHasher, WholeCoveringHasher
from lshfim._mining.job import Options
from lshfim._mining.levels.hash_choices import MAX_TABLE_BITS, MAX_TABLE_POSITIONS, Choice, Shape
from lshfim._mining.levels.hash_filter import HashFilter

_MAX_PART_KEYS = 1 << 22  # one part's keys are made at once, for every itemset of a batch
_MASKS_A_ROW = 0.25  # beyond the r + 1 masks that any covering needs
_READS_A_CYCLE = 8  # what a saved read is worth against hashing
_ROUND_KEYS = 1 << 19


def _radius(shape: Shape) -> int:
    return sum(shape.top_counts) - 2 * shape.min_count


def _dimension(shape: Shape, b: int, t: int) -> int:
    return t * (_radius(shape) // b) + 1


def _collisions(masks: int, b: int, t: int, distance: float) -> float:
    return masks * math.exp(distance * math.log1p(-(1 - 2**-t) / b))


class CoveringFilter(HashFilter):
    @staticmethod
    def miss_chance(options: Options) -> float:
        return 1.0 if options.early_exit else 0.0

    def as_printed(self, shape: Shape) -> Choice:
        """The b and t with the least cost for one itemset: of hashing, and of counting the far pairs that pass."""

        def cost(choice: Choice) -> float:
            (_, b, t), far_collisions = choice.arguments, (choice.false_hits or 0) / shape.m
            hashing = max(shape.top_counts) * 2**t + choice.n_tables * (_dimension(shape, b, t) + 8)
            return float(
                hashing + min(shape.m, shape.n_items) / 2 * -math.expm1(-far_collisions) * shape.n / _READS_A_CYCLE
            )

        fewest_parts = math.ceil(shape.padded_length / min(MAX_TABLE_POSITIONS / 4, MAX_TABLE_BITS / shape.n_items))
        return min(self._within_budgets(shape, fewest_parts, math.inf), key=cost)

    def offer(self, shape: Shape, most_cycles: float) -> Iterator[Choice]:
        if shape.n_candidates > shape.m:  # each itemset is read whole
            for choice in self._within_budgets(shape, 1, most_cycles):
                if choice.pass_chance < 0.9:
                    yield choice._replace(parameters=choice.parameters | {"whole": True}, family=WholeCoveringHasher)

    def plain_parameters(self, shape: Shape) -> dict[str, int]:
        return {"b": _radius(shape) + 1, "t": 1, "radius": _radius(shape), "masks": _radius(shape) + 1}

    def _within_budgets(self, shape: Shape, fewest_parts: int, longest: float) -> Iterator[Choice]:
        for t in range(1, LIMITS["vectors"] + 1):
            for mismatches in range((LIMITS["dimension"] - 1) // t + 1):
                b = max(_radius(shape) // (mismatches + 1) + 1, fewest_parts)
                choice, dimension = self._choice(shape, b, t), _dimension(shape, b, t)
                if choice.cycles > longest or (
                    dimension > 1
                    and (
                        choice.n_tables > max(_MASKS_A_ROW * shape.padded_length, 64)
                        or min(shape.m, 2**16) << dimension > _MAX_PART_KEYS
                    )
                ):
                    break
                yield choice

    def _choice(self, shape: Shape, b: int, t: int) -> Choice:
        radius, dimension = _radius(shape), _dimension(shape, b, t)
        masks, far = b * (2**dimension - 1), radius + 2 * self.job.options.epsilon * shape.min_count
        collisions, n_rounds = (
            _collisions(masks, b, t, shape.distance(shape.overlap)),
            min(b, 1 + shape.m * masks / _ROUND_KEYS),
        )
        return Choice(
            {"b": b, "t": t, "radius": radius, "masks": masks}, CoveringHasher, (radius, b, t), masks, reads=1,
            cycles=shape.entries * (10 * n_rounds + 3 * 2**t) + shape.n_keyed * masks * (dimension + 2),
            collisions=collisions, pass_chance=-math.expm1(-collisions),
            false_hits=shape.m * _collisions(masks, b, t, far),
        )  # fmt: skip
