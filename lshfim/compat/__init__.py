"""mlxtend's frequent-pattern functions on lshfim's engine: change the import, and keep the rest. It needs pandas."""

from lshfim.compat._encoder import TransactionEncoder
from lshfim.compat._miners import apriori, fpgrowth, fpmax, hmine
from lshfim.compat._rules import association_rules

__all__ = ["TransactionEncoder", "apriori", "association_rules", "fpgrowth", "fpmax", "hmine"]
