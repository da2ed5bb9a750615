"""The kinds of design that draw from pools. The Snakefile loads this, so it imports no reader."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

from workflow.scripts.pools.natality.archives import ARCHIVES


@dataclass(frozen=True)
class Kind:
    keys: dict[str, Any]  # a design's further keys, with their defaults; None marks a required one
    readers: list[str]  # the modules of this package that make its pools
    columns: int = 1  # the fewest covariates that a pool can have
    joint: bool = False  # one job codes both pools, and samples nothing
    archives: Collection[str] = ()  # the names of the files that can be downloaded
    oracle: bool = False  # its pools hold the true log ratio


FILES = {"source": None, "target": None}
TABLE_KEYS = FILES | {"response": None, "exclude": [], "n_target": [500], "n_eval": 500}
KINDS = {
    "natality": Kind(FILES, ["natality.pool"], columns=27, archives=ARCHIVES),
    "natality_synthetic": Kind({}, ["natality.pool", "natality.synthetic"], columns=27),
    "tables": Kind(TABLE_KEYS, ["tables"], joint=True),
}
