"""Read `replications.parquet` a cell at a time, so that memory does not grow with the study."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from aiwma.arrays import Array
from aiwma.study.cells import KEY
from aiwma.study.measures import MEASURES

CellValues = tuple[dict[str, Any], list[str], dict[str, Array]]


def cells(path: Path) -> Iterator[CellValues]:
    with pq.ParquetFile(path) as file:
        for group in range(file.num_row_groups):
            yield unpack(file.read_row_group(group, use_threads=False))


def unpack(table: pa.Table) -> CellValues:
    """One cell's key, its methods, and (replications, methods) for each measure that it has."""
    methods = table["method"].unique().to_pylist()
    values = {
        measure: table[measure].to_numpy().reshape(-1, len(methods))
        for measure in MEASURES
        if table[measure].null_count < len(table)
    }
    return {name: table[name][0].as_py() for name in KEY}, methods, values
