"""Names for the types that every layer passes around, and for those of the public signatures."""

import os
from collections.abc import Hashable, Iterable, Mapping
from typing import IO, Any, Literal, Protocol, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Ids: TypeAlias = NDArray[np.int32]
Counts: TypeAlias = NDArray[np.int64]
Offsets: TypeAlias = NDArray[np.int64]
Flags: TypeAlias = NDArray[np.bool_]
Floats: TypeAlias = NDArray[np.float64]
Labels: TypeAlias = tuple[Hashable, ...]
Provenance: TypeAlias = Mapping[str, str]  # what data came from, as a text for each topic, such as "File"

NO_PROVENANCE: Provenance = {}
NO_LIMIT = 2**62  # what the kernels are given for a limit of None

Method: TypeAlias = Literal["auto", "eclat", "apriori", "hamming", "minhash", "covering", "sampling"]
Target: TypeAlias = Literal["frequent", "closed", "maximal", "generators"]
PairMethod: TypeAlias = Literal["auto", "direct", "covering", "hamming", "minhash"]
PairMeasure: TypeAlias = Literal["jaccard", "cosine", "all_confidence"]
Compared: TypeAlias = Literal["items", "transactions"]
Direction: TypeAlias = Literal["high", "low"]
SegmentRanking: TypeAlias = Literal["evidence", "impact"]
LayoutName: TypeAlias = Literal["auto", "baskets", "long", "onehot", "quantities", "categorical"]
Format: TypeAlias = Literal["csv", "json", "jsonl", "fimi", "spmf", "parquet", "xlsx", "html"]
TableFormat: TypeAlias = Literal["csv", "json", "jsonl", "parquet", "xlsx", "html"]  # which can hold any columns
Correction: TypeAlias = Literal["holm", "bonferroni", "bh", "by", "none"]
Metric: TypeAlias = Literal[
    "antecedent support", "consequent support", "support", "confidence", "lift", "representativity", "leverage",
    "conviction", "zhangs_metric", "jaccard", "certainty", "kulczynski",
]  # fmt: skip
Assessed: TypeAlias = Literal["expected", "adjusted_lift", "evidence", "customers", "value", "extra_value"]
RuleMeasure: TypeAlias = Literal[Metric, "log_likelihood", "p_value", "p_adjusted", Assessed]
RuleRanking: TypeAlias = Literal["log_likelihood", "leverage", "lift", "confidence"]
RuleOrder: TypeAlias = Literal["count", RuleMeasure]
ItemsetRanking: TypeAlias = Literal["count", "all_confidence"]
OwnItemsetMeasure: TypeAlias = Literal["support", "all_confidence"]
OwnItemsetOrder: TypeAlias = Literal["count", OwnItemsetMeasure, "size", "length", "items", "itemsets"]
ItemsetMeasure: TypeAlias = Literal[OwnItemsetMeasure, Assessed]
ItemsetOrder: TypeAlias = Literal[OwnItemsetOrder, Assessed]


# Protocols, so that no optional library has to be installed for its type.
class DataFrameLike(Protocol):
    @property
    def columns(self) -> object: ...


class ArrowStream(Protocol):
    def __arrow_c_stream__(self, requested_schema: Any = None) -> object: ...


class SparseMatrix(Protocol):
    def tocsr(self) -> object: ...


TableLike: TypeAlias = DataFrameLike | ArrowStream | Mapping[Any, Iterable[Hashable]] | Array
Bins: TypeAlias = int | Mapping[Any, int | Iterable[float]]
PerRow: TypeAlias = Hashable | Iterable[Any]  # the name of a column, or a value for each row
Baskets: TypeAlias = Iterable[Iterable[Hashable] | None]
InMemory: TypeAlias = Baskets | TableLike | SparseMatrix
File: TypeAlias = str | bytes | os.PathLike[str] | IO[str] | IO[bytes]
