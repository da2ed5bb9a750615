"""Gather the current shards into `replications.parquet` and `summary.csv`, a cell at a time."""

import csv
import json
import math
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from aiwma.errors import InputError
from aiwma.files import atomic
from aiwma.study import store
from aiwma.study.cells import KEY
from aiwma.study.estimates import summarise
from aiwma.study.fingerprint import settings_hash
from aiwma.study.results import unpack
from aiwma.study.shards import SCHEMA, read_shard
from workflow.scripts import job
from workflow.scripts.planning import plan, pool_plan
from workflow.scripts.planning.plan import Study

COLUMNS = (*KEY, "method", "measure", "estimate", "mcse", "replications")


def cell_tables(study: Study, name: str) -> Iterator[pa.Table]:
    """Each cell's rows, from the shards that the config names. Any other shard is never opened."""
    for role, pool in zip(pool_plan.ROLES, pool_plan.paths(study, name), strict=False):
        if not pool_plan.is_current(study, name, role):
            raise InputError(
                f"{pool} is damaged, or was made with other settings or other code. Delete it and "
                f"{plan.folder(study)}/shards/design={name}, then run Snakemake again."
            )
    for cell in plan.cells(study, name):
        expected = settings_hash(cell)
        with _remedy(name):
            shards = plan.shards_of(study, cell).items()
            yield pa.concat_tables(read_shard(path, expected, chunk) for chunk, path in shards)


def makers(study: Study) -> list[dict[str, Any]]:
    """Each set of versions that made current shards, and how many. The oldest name only aiwma's."""
    counts: Counter[str] = Counter()
    for name in study["run"]:
        with _remedy(name):
            for header in map(store.read_header, map(Path, plan.shards(study, name))):
                software = header.get("software", {"libraries": "not recorded"})
                counts[json.dumps({"package_version": header["package_version"], **software})] += 1
    return [{"shards": count, **json.loads(versions)} for versions, count in counts.most_common()]


@contextmanager
def _remedy(name: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(
            f"{error}. Delete that file and run Snakemake again. To recompute the whole "
            f"design, add `--forcerun simulate_{name}` instead."
        ) from None


def summary_rows(table: pa.Table) -> Iterator[tuple[Any, ...]]:
    key, methods, values = unpack(table)
    for method, measure, estimate, mcse in summarise(methods, values):
        error = None if math.isnan(mcse) else mcse
        yield *key.values(), method, measure, estimate, error, len(table) // len(methods)


def aggregate(study: Study, replications: Path, summary: Path) -> None:
    schema = SCHEMA.with_metadata(
        store.header(plan.study_hash(study), shards_made_by=makers(study))
    )
    rows: list[tuple[Any, ...]] = [COLUMNS]
    labels = [*KEY, "replication", "method"]
    with (
        atomic(replications) as partial,
        pq.ParquetWriter(partial, schema, use_dictionary=labels) as writer,
    ):
        for name in study["run"]:
            for table in cell_tables(study, name):
                writer.write_table(table, row_group_size=len(table))
                rows += summary_rows(table)
    with atomic(summary) as partial, partial.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows(rows)


if __name__ == "__main__":
    job.run(aggregate)
