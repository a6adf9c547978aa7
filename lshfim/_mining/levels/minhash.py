"""The minhash filter, which uses minwise permutations: the paper's Algorithm 4."""

import math
from collections.abc import Iterator

from lshfim._kernels.base import chance_of_fewer, fewest_trials
from lshfim._kernels.levels import MinhashHasher, RankingHasher
from lshfim._mining.levels.hash_choices import MAX_KEYS, Choice, Shape, is_affordable, whole_part
from lshfim._mining.levels.hash_filter import HashFilter

_GROWTH = 1.4  # of the collisions needed, from one choice to the next


class MinhashFilter(HashFilter):
    def plain_parameters(self, shape: Shape) -> dict[str, int]:
        epsilon, delta, theta, alpha = self.job.options.epsilon, self.job.options.delta, shape.theta, shape.alpha
        far = (1 - epsilon) * theta / (2 * alpha - (1 - epsilon) * theta)  # ω, the Jaccard similarity of a far pair
        slack = alpha * epsilon / (alpha + (alpha - theta) * (1 - epsilon))  # ϵ
        n_permutations = whole_part(-2 * math.log(delta) / max(far * slack**2, 1e-300))
        # The small step down keeps a rounding error from asking for one collision too many.
        needed = whole_part((1 - slack) * theta / (2 * alpha - theta) * n_permutations * (1 - 1e-12))
        return {"lambda": n_permutations, "collisions": needed}

    def as_printed(self, shape: Shape) -> Choice:
        n_permutations, needed = self.plain_parameters(shape).values()
        choice = self._sampled(shape, n_permutations, needed)
        if n_permutations >= shape.n:
            return choice.directly("lambda is not below the number of transactions")
        if not is_affordable(shape, n_permutations, shape.padded_length / min(shape.top_counts)):
            return choice.directly("the permutations would cost more than counting")
        return choice

    def offer(self, shape: Shape, most_cycles: float) -> Iterator[Choice]:
        """For each number of collisions, the fewest permutations that the exact binomial allows."""
        epsilon, delta = self.job.options.epsilon, self.job.options.delta
        near, far = shape.similarity(shape.min_count), shape.similarity((1 - epsilon) * shape.min_count)
        needed, meets_epsilon = 1, False
        while not meets_epsilon and shape.m * min(needed / near / min(shape.top_counts), 1) < shape.n_candidates:
            n_permutations = fewest_trials(near, needed, delta)
            meets_epsilon = 1 - chance_of_fewer(n_permutations, far, needed) <= delta
            pass_chance = 1 - chance_of_fewer(n_permutations, shape.similarity(shape.overlap), needed)
            sampled = self._sampled(shape, n_permutations, needed, pass_chance, meets_epsilon)
            whole = sampled._replace(
                parameters=sampled.parameters | {"whole": True}, family=RankingHasher, reads=1,
                cycles=shape.entries * (10 + 2.5 * n_permutations),
            )  # fmt: skip
            if min(sampled.cycles, whole.cycles) > most_cycles or shape.n_keyed * n_permutations > MAX_KEYS:
                return
            yield whole
            if sampled.reads < 1 and is_affordable(shape, n_permutations, shape.padded_length / min(shape.top_counts)):
                yield sampled
            needed = math.ceil(needed * _GROWTH)

    @staticmethod
    def _sampled(
        shape: Shape, n_permutations: int, needed: int, pass_chance: float = 1, meets_epsilon: bool = True
    ) -> Choice:
        draws = n_permutations * shape.padded_length / min(shape.top_counts)  # until the first one, on the rarer side
        return Choice(
            {"lambda": n_permutations, "collisions": needed}, MinhashHasher, (n_permutations,), n_permutations, needed,
            reads=draws / shape.padded_length,
            cycles=shape.sketch_cycles(6 * draws) + shape.m * (60 * n_permutations + draws / 16),
            collisions=n_permutations * shape.similarity(shape.overlap), pass_chance=pass_chance,
            meets_epsilon=meets_epsilon,
        )  # fmt: skip
