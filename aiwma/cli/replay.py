"""`aiwma replay`: one replication of one cell in this process, where a debugger can reach it."""

import argparse
import json
import math
import sys
from pathlib import Path
from typing import TYPE_CHECKING

from aiwma.errors import InputError
from aiwma.names import short

if TYPE_CHECKING:
    from aiwma.study.cells import Cell


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "cell", type=Path, help="any shard of the cell, or the file that a failed job's log names"
    )
    parser.add_argument("--replication", type=int, required=True, help="its number, from 0")


def run(args: argparse.Namespace) -> None:
    """Print each method's values as CSV. A failure keeps its own traceback."""
    from aiwma.study.replication import MEASURES, Family

    if args.replication < 0:
        raise InputError(f"replications are numbered from 0, so {args.replication} is none")
    cell = _read_cell(args.cell)
    print(f"{cell.folder}, replication {args.replication}", file=sys.stderr)
    [values] = Family([cell]).replicate(args.replication).tolist()
    print("method", *MEASURES, sep=",")
    for method, row in zip(cell.methods, values, strict=True):
        print(short(method), *("" if math.isnan(value) else value for value in row), sep=",")


def _read_cell(path: Path) -> "Cell":
    from aiwma.study import store
    from aiwma.study.cells import Cell

    try:
        if path.suffix == ".parquet":
            return Cell.of(store.read(path)[1]["cell"])
        return Cell.of(json.loads(path.read_bytes()))
    except InputError:
        raise
    except (KeyError, TypeError, ValueError):
        raise InputError(f"{path} is neither a shard nor the note of a failed job") from None
