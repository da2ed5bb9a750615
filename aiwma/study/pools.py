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
    arrays = [np.asarray(column, dtype=float) for column in (pool.y, *pool.X.T)]
    store.write(path, pa.table(arrays, names=pool.columns), settings_hash, notes=pool.notes)


def read_pool(path: Path) -> Pool:
    table, details = store.read(path)
    y, *X = (column.to_numpy() for column in table.columns)
    return Pool(np.column_stack(X), y, table.column_names, details["notes"])


def read_notes(folder: Path) -> dict[str, dict[str, Any]]:
    """The notes of a design's two pools, by role, without reading their records."""
    roles = ("source", "target")
    return {role: store.read_header(folder / f"{role}.parquet")["notes"] for role in roles}
