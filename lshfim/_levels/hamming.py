"""The hamming filter, which samples bits: the paper's Algorithm 3."""

import math

from lshfim._kernels.levels.hamming import HammingHasher
from lshfim._levels.filter_base import HashChoice, HashFilter, LevelShape, directly, is_affordable, whole_part


class HammingFilter(HashFilter):
    def choose(self, shape: LevelShape) -> HashChoice:
        epsilon, delta = self.job.options.epsilon, self.job.options.delta
        # One position agrees with chance p1 = (1 + 2θ) / (1 + 2α) at the threshold, and p2 at (1 - ε) times it.
        log_p1 = math.log1p(-2 * (shape.alpha - shape.theta) / (1 + 2 * shape.alpha))
        log_p2 = math.log1p(-2 * (shape.alpha - shape.theta + epsilon * shape.theta) / (1 + 2 * shape.alpha))
        k = whole_part(math.log(shape.m) / max(-log_p2, 1e-300))
        n_tables = whole_part(-math.log(delta) * math.exp(min(-k * log_p1, 100)))
        parameters = {"k": k, "L": n_tables}
        if not is_affordable(shape, n_tables, k):
            return directly(parameters, "the tables would cost more than counting")
        # (1 - p1^k)^L <= e^(-L p1^k) <= δ
        return HashChoice(parameters, HammingHasher, (k, n_tables), miss_chance=delta, false_hits=n_tables)
