"""`aiwma replay`: one replication of one cell in this process, where a debugger can reach it."""

import argparse
import math
import sys
from pathlib import Path

from aiwma.errors import InputError
from aiwma.names import short


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "cell", type=Path, help="any shard of the cell, or the file that a failed job's log names"
    )
    parser.add_argument("--replication", type=int, required=True, help="its number, from 0")


def run(args: argparse.Namespace) -> None:
    """Print each method's values as CSV. A failure keeps its own traceback."""
    from aiwma.study import store
    from aiwma.study.cells import Cell
    from aiwma.study.measures import MEASURES
    from aiwma.study.replication import Family

    if args.replication < 0:
        raise InputError(f"replications are numbered from 0, so {args.replication} is none")
    header = store.read_header(args.cell)
    if "cell" not in header:
        raise InputError(f"{args.cell} is neither a shard nor the note of a failed job")
    cell = Cell.of(header["cell"])
    print(f"{cell.folder}, replication {args.replication}", file=sys.stderr)
    [values] = Family([cell]).replicate(args.replication).tolist()
    print("method", *MEASURES, sep=",")
    for method, row in zip(cell.methods, values, strict=True):
        print(short(method), *("" if math.isnan(value) else value for value in row), sep=",")
