"""The minhash filter, which uses minwise permutations: the paper's Algorithm 4."""

import math

from lshfim._kernels.levels.minhash import MinhashHasher
from lshfim._levels.filter_base import HashChoice, HashFilter, LevelShape, directly, is_affordable, whole_part


class MinhashFilter(HashFilter):
    def choose(self, shape: LevelShape) -> HashChoice:
        epsilon, delta, theta, alpha = self.job.options.epsilon, self.job.options.delta, shape.theta, shape.alpha
        far = (1 - epsilon) * theta / (2 * alpha - (1 - epsilon) * theta)  # ω, the Jaccard similarity of a far pair
        slack = alpha * epsilon / (alpha + (alpha - theta) * (1 - epsilon))  # ϵ
        n_permutations = whole_part(-2 * math.log(delta) / max(far * slack**2, 1e-300))
        # The small step down keeps a rounding error from asking for one collision too many.
        needed = whole_part((1 - slack) * theta / (2 * alpha - theta) * n_permutations * (1 - 1e-12))
        parameters = {"lambda": n_permutations, "collisions": needed}
        if n_permutations >= shape.n:
            return directly(parameters, "lambda is not below the number of transactions")
        if not is_affordable(shape, n_permutations, shape.padded_length / shape.heaviest):
            return directly(parameters, "the permutations would cost more than counting")
        return HashChoice(parameters, MinhashHasher, (n_permutations,), needed, miss_chance=delta)
