"""The simulation job: one chunk of replications for a family of sibling cells."""

import argparse
import json
import shlex
import sys
import time
import traceback
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import NoReturn

import numpy as np

from aiwma.errors import plain_errors
from aiwma.study import store
from aiwma.study.cells import Cell, chunk_of
from aiwma.study.fingerprint import settings_hash
from aiwma.study.replication import Family
from aiwma.study.shards import SCHEMA, write_shard


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--family", required=True, help="the siblings' settings, as JSON")
    parser.add_argument("--log", type=Path, required=True, help="a failed cell is noted beside it")
    parser.add_argument("shards", type=Path, nargs="+", help="their paths give R², grid and chunk")
    args = parser.parse_args()

    template = Cell.of(json.loads(args.family))
    cells = [template.sibling(shard.parent.as_posix()) for shard in args.shards]
    chunk = chunk_of(args.shards[0].stem)
    with plain_errors():
        settings_hash(cells[0])  # hash the code now, so that an edit during the job is noticed
        family = Family(cells)
        values, start = [], time.process_time()
        for replication in chunk:
            try:
                values.append(family.replicate(replication))
            except Exception as error:
                _fail(cells, replication, error, args.log.with_suffix(".failed"))
        print(f"{len(chunk)} replications in {time.process_time() - start:.2f} s of CPU")
        for shard, cell, own in zip(args.shards, cells, np.stack(values, axis=1), strict=True):
            write_shard(shard, cell, chunk, own)


def _fail(cells: Sequence[Cell], replication: int, error: Exception, note: Path) -> NoReturn:
    """Never redraw or drop a replication: name the first sibling that fails, and stop."""
    traceback.print_exception(error.__cause__ or error)
    cell = next((cell for cell in cells if _fails(cell, replication)), cells[0])
    store.write(note, SCHEMA.empty_table(), settings_hash(cell), cell=asdict(cell))
    replay = shlex.join(["aiwma", "replay", str(note), "--replication", str(replication)])
    sys.exit(
        f"\nerror in {error}\ncell: {cell.folder}\nreplication: {replication}\n"
        f"To run it again in one process:\n    {replay}"
    )


def _fails(cell: Cell, replication: int) -> bool:
    try:
        Family([cell]).replicate(replication)
    except Exception:
        return True
    return False


if __name__ == "__main__":
    main()
