"""The hamming filter, which samples bits: the paper's Algorithm 3."""

import math
from collections.abc import Iterator

from lshfim._kernels.levels import MOST_TABLES_A_DEAL, DealingHasher, HammingHasher, log_spared_by_deal
from lshfim._mining.job import Options
from lshfim._mining.levels.hash_choices import Choice, Shape, is_affordable, whole_part
from lshfim._mining.levels.hash_filter import HashFilter

_GROWTH = 0.4  # of ln L, from one choice to the next


class HammingFilter(HashFilter):
    @staticmethod
    def miss_chance(options: Options) -> float:
        return 1.0 if options.early_exit else options.delta

    def plain_parameters(self, shape: Shape) -> dict[str, int]:
        epsilon, alpha, theta = self.job.options.epsilon, shape.alpha, shape.theta
        # One position agrees with chance p1 = (1 + 2θ) / (1 + 2α) at the threshold, and p2 at (1 - ε) times it.
        log_p1 = math.log1p(-2 * (alpha - theta) / (1 + 2 * alpha))
        log_p2 = math.log1p(-2 * (alpha - theta + epsilon * theta) / (1 + 2 * alpha))
        k = whole_part(math.log(shape.m) / max(-log_p2, 1e-300))
        # (1 - p1^k)^L <= e^(-L p1^k) <= δ
        return {"k": k, "L": whole_part(-math.log(self.job.options.delta) * math.exp(min(-k * log_p1, 100)))}

    def as_printed(self, shape: Shape) -> Choice:
        k, n_tables = self.plain_parameters(shape).values()
        collisions = n_tables * (1 - shape.distance(shape.overlap) / shape.padded_length) ** k
        choice = Choice(
            {"k": k, "L": n_tables}, HammingHasher, (k, n_tables), n_tables,
            reads=k * n_tables / shape.padded_length,
            cycles=shape.sketch_cycles(k * n_tables) + shape.m * n_tables * (12 + k / 5),
            collisions=collisions, pass_chance=-math.expm1(-collisions), meets_epsilon=True, false_hits=n_tables,
        )  # fmt: skip
        if not is_affordable(shape, n_tables, k):
            return choice.directly("the tables would cost more than counting")
        return choice

    def offer(self, shape: Shape, most_cycles: float) -> Iterator[Choice]:
        if (
            math.prod(self.plain_parameters(shape).values()) < shape.padded_length
            and (printed := self.as_printed(shape)).family
        ):
            yield printed
        near = shape.distance(shape.min_count)
        far = shape.distance((1 - self.job.options.epsilon) * shape.min_count)
        # With so few tables a deal, a far pair agrees in one with a chance of at most 1 / m, as in the paper.
        fewest = max(int(-1 / math.expm1(-math.log(shape.m) / far)) if far > 0 else 0, 2)
        # With more tables a deal than this, a typical pair would collide at least twice.
        gap = shape.distance(shape.overlap) - near
        b = int(min(gap / max(math.log(-math.log(self.job.options.delta) / 2), 1e-9), MOST_TABLES_A_DEAL)) + 1
        b, step = max(b, min(fewest, MOST_TABLES_A_DEAL) + 1), int(near / (_GROWTH * b))
        while b > fewest and shape.n_candidates > shape.m:
            step += 1
            b = max(min(int(near / (_GROWTH * step)), b - 1), fewest)
            choice = self._dealt(shape, b, meets_epsilon=b == fewest)
            if choice.cycles > most_cycles:
                return
            yield choice

    def _dealt(self, shape: Shape, b: int, meets_epsilon: bool) -> Choice:
        """A deal puts each position into one of b tables. A mismatch in one table is not in the others, so the tables
        all fail no more often than independent ones would."""
        log_spared = log_spared_by_deal(b)
        agreeing = math.exp(log_spared * shape.distance(shape.min_count))
        n_tables = (
            1 if agreeing == 1 else whole_part(math.log(self.job.options.delta) / min(math.log1p(-agreeing), -1e-99))
        )
        collisions = n_tables * math.exp(log_spared * shape.distance(shape.overlap))
        return Choice(
            {"k": round(shape.padded_length / b), "L": n_tables, "whole": True}, DealingHasher, (b, n_tables), n_tables,
            reads=1, cycles=shape.entries * (10 + 2.5 * n_tables / b) + shape.n_keyed * (2 * n_tables + 4 * b),
            collisions=collisions, pass_chance=-math.expm1(-collisions), meets_epsilon=meets_epsilon,
            false_hits=n_tables,
        )  # fmt: skip
