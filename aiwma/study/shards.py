"""Shards: one cell's values in one chunk, with a row for each replication and method."""

from dataclasses import asdict
from pathlib import Path

import numpy as np
import pyarrow as pa

from aiwma.arrays import Array
from aiwma.errors import InputError
from aiwma.names import short
from aiwma.study import store
from aiwma.study.cells import KEY, Cell, chunk_name
from aiwma.study.fingerprint import settings_hash
from aiwma.study.measures import MEASURES

LABELS = KEY | {"replication": "int64", "method": "string"}
SCHEMA = pa.schema(LABELS | dict.fromkeys(MEASURES, "double"))


def write_shard(path: Path, cell: Cell, chunk: range, values: Array) -> None:
    """Store values (replications, methods, MEASURES). A measure that does not apply is null."""
    methods = [short(method) for method in cell.methods]
    rows = len(chunk) * len(methods)
    columns = [
        _strings([v], rows)
        if isinstance(v, str)
        else _numbers(np.full(rows, np.nan if v is None else v))
        for v in cell.key.values()
    ]
    columns += [_numbers(np.repeat(chunk, len(methods))), _strings(methods, len(chunk))]
    columns += map(_numbers, values.reshape(rows, -1).T)
    table = pa.Table.from_arrays(columns, schema=SCHEMA)
    store.write(path, table, settings_hash(cell), cell=asdict(cell), chunk=chunk_name(chunk))


# `pa.array` would do for these two, but it imports pandas, which doubles the start-up of a job.


def _numbers(values: Array) -> pa.Array:
    buffers = np.packbits(~np.isnan(values), bitorder="little"), np.ascontiguousarray(values)
    kind = pa.from_numpy_dtype(values.dtype)
    return pa.Array.from_buffers(kind, len(values), [pa.py_buffer(b) for b in buffers])


def _strings(values: list[str], repeats: int) -> pa.Array:
    encoded = [value.encode() for value in values]
    ends = np.tile([len(value) for value in encoded], repeats).cumsum()
    buffers = np.append(0, ends).astype(np.int32), b"".join(encoded) * repeats
    return pa.StringArray.from_buffers(len(ends), *map(pa.py_buffer, buffers))


def read_shard(path: Path, expected_hash: str, chunk: range) -> pa.Table:
    """The shard's rows, provided that it is whole and that the current settings made it."""
    table, header = store.read(path)
    if header["settings_hash"] != expected_hash:
        raise InputError(f"{path} was made with other settings or other code")
    if header["chunk"] != chunk_name(chunk):
        raise InputError(f"{path} holds the replications {header['chunk']}")
    return table.replace_schema_metadata()
