"""Pools: the coded records of one population, from which replications draw their rows."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from aiwma.arrays import Array
from aiwma.errors import InputError, count
from aiwma.study import store


@dataclass(frozen=True)
class Pool:
    """Covariates (n, d) and response (n,).

    `columns` names the response first, then the covariates. `notes` says where the records came
    from: `files` (a name and a sha256 for each), `warnings`, and whatever the reader adds.
    """

    X: Array
    y: Array
    columns: list[str]
    notes: dict[str, Any]
    log_ratio: Array | None = None  # (n,), the true one at these rows, where it is known


def check_size(pool: Pool, role: str, need: int, losses: str = "") -> None:
    """Refuse a pool with fewer rows than one draw needs. Its notes may tell where rows went."""
    if len(pool.y) < need:
        keys = "n_source" if role == "source" else "n_target + n_eval"
        notes = "".join(f"\nnote: {note}" for note in pool.notes.get("warnings", ()))
        raise InputError(
            f"the {role} pool has {count(len(pool.y), 'row')}, but {keys} is {need:,}{losses}. "
            f"Give more usable records, or lower {keys}{notes}"
        )


def write_pool(path: Path, pool: Pool, settings_hash: str) -> None:
    """A known log ratio is the last column. The header says so, since any name may be taken."""
    known = {} if pool.log_ratio is None else {"log_ratio": pool.log_ratio}
    arrays = [np.asarray(column, dtype=float) for column in (pool.y, *pool.X.T, *known.values())]
    table = pa.table(arrays, names=[*pool.columns, *known])
    store.write(path, table, settings_hash, notes=pool.notes, has_log_ratio=bool(known))


def read_pool(path: Path) -> Pool:
    table, details = store.read(path)
    y, *X = (column.to_numpy() for column in table.columns)
    log_ratio = X.pop() if details.get("has_log_ratio") else None
    columns = table.column_names[: 1 + len(X)]
    return Pool(np.column_stack(X), y, columns, details["notes"], log_ratio)


def read_notes(folder: Path) -> dict[str, dict[str, Any]]:
    """The notes of a design's two pools, by role, without reading their records."""
    roles = ("source", "target")
    return {role: store.read_header(folder / f"{role}.parquet")["notes"] for role in roles}
