"""A cell of the study: its settings, its random streams and the names of its shards."""

import hashlib
import json
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from aiwma.names import short

# The columns that identify a cell, with their Arrow types. n_target follows from n_source.
KEY = {"design": "string", "zeta": "double", "r2": "double", "n_source": "int64"}
KEY |= {"n_target": "int64", "grid": "string", "ratio": "string"}
AXES = tuple(name for name in KEY if name != "n_target")
SHARED = tuple(axis for axis in AXES if axis not in ("r2", "grid"))  # by siblings


def digest(*values: object) -> str:
    """A stable hash of anything that JSON can hold."""
    return hashlib.sha256(json.dumps(values, sort_keys=True).encode()).hexdigest()[:16]


def spell(value: object) -> str:
    """The one spelling of an axis value in a path: 1, 1.0 and 1.00 are all `1`."""
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    return "none" if value is None else str(value)


def folder_of(values: dict[str, Any], axes: tuple[str, ...] = AXES) -> str:
    """The path that spells out these axes. One without a value is left as a wildcard, `{axis}`."""
    return "/".join(f"{axis}={spell(values.get(axis, f'{{{axis}}}'))}" for axis in axes)


@dataclass(frozen=True)
class Cell:
    """All that a replication depends on, besides its number and the code.

    Cells that differ only in `r2` and `grid` are siblings: they share covariates, noise and ratio.
    `ratio`, `kind` and `methods` hold ids or `file.py:name`. `pools` is the folder with
    `source.parquet` and `target.parquet`, for a design that draws from records.
    """

    design: str
    zeta: float | None
    r2: float | None
    n_source: int
    n_target: int
    grid: str
    ratio: str
    kind: str
    methods: tuple[str, ...]
    n_eval: int
    seed: int
    optimality: bool = False
    pools: str | None = None

    @classmethod
    def of(cls, settings: dict[str, Any]) -> "Cell":
        return replace(cls(**settings), methods=tuple(settings["methods"]))

    @property
    def key(self) -> dict[str, Any]:
        """The columns that identify the cell in every result file."""
        return {name: getattr(self, name) for name in KEY} | {"ratio": short(self.ratio)}

    @property
    def folder(self) -> str:
        return folder_of(self.key)

    @property
    def family(self) -> str:
        """The settings that siblings share, as JSON."""
        return json.dumps(asdict(self) | {"r2": None, "grid": None})

    def sibling(self, folder: str) -> "Cell":
        """The sibling whose shards lie in `folder`."""
        axes = dict(part.split("=") for part in folder.split("/")[-len(AXES) :])
        r2 = None if axes["r2"] == spell(None) else float(axes["r2"])
        return replace(self, r2=r2, grid=axes["grid"])

    def stream_seed(self, purpose: str, replication: int) -> int:
        """Never keyed by ratio, method, R², grid or chunk, so that all see the same data."""
        key = digest(self.seed, purpose, self.design, self.zeta, self.n_source, replication)
        return int(key, 16)

    def stream(self, purpose: str, replication: int) -> np.random.Generator:
        return np.random.default_rng(self.stream_seed(purpose, replication))


def chunks(replications: int, chunk_size: int) -> list[range]:
    starts = range(0, replications, chunk_size)
    return [range(start, min(start + chunk_size, replications)) for start in starts]


def chunk_name(chunk: range) -> str:
    """First and last replication, as in `0-499`."""
    return f"{chunk[0]}-{chunk[-1]}"


def chunk_of(name: str) -> range:
    first, last = map(int, name.split("-"))
    return range(first, last + 1)
