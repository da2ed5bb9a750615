"""What a resolved config asks for: its cells, its jobs and their files."""

from collections.abc import Iterator
from itertools import product
from pathlib import Path
from typing import Any

from aiwma.study.cells import Cell, chunk_name, chunks, digest, folder_of
from aiwma.study.fingerprint import code_hash
from workflow.scripts.pools.kinds import KINDS

Study = dict[str, Any]

PLUGIN_SECONDS = 0.1  # the guess for one call of a user's function


def folder(study: Study) -> Path:
    return Path("results", study["study"])


def cells(study: Study, name: str) -> Iterator[Cell]:
    design = study["designs"][name]
    sizes = zip(design["n_source"], design["n_target"], strict=True)
    axes = product(design["zeta"], design["r2"], sizes, design["grids"], design["ratios"])
    pools = (folder(study) / "pools" / name).as_posix() if design["kind"] in KINDS else None
    for zeta, r2, (n_source, n_target), grid, ratio in axes:
        yield Cell(
            *(name, zeta, r2, n_source, n_target, grid, ratio),
            kind=design["kind"],
            methods=tuple(design["methods"]),
            n_eval=design["n_eval"],
            seed=study["seed"],
            optimality=design["optimality"],
            pools=pools,
        )


def shards_of(study: Study, cell: Cell) -> dict[range, Path]:
    own = folder(study) / "shards" / cell.folder
    ranges = chunks(study["replications"], study["chunk_size"])
    return {chunk: own / f"{chunk_name(chunk)}.parquet" for chunk in ranges}


def shards(study: Study, *names: str) -> list[str]:
    every_cell = (cell for name in names for cell in cells(study, name))
    return [str(path) for cell in every_cell for path in shards_of(study, cell).values()]


def patterns(study: Study, name: str) -> list[str]:
    """The folders of one job's shards, with Snakemake's wildcards for what siblings share."""
    design = study["designs"][name]
    siblings = product(design["r2"], design["grids"])
    return [folder_of({"design": name, "r2": r2, "grid": grid}) for r2, grid in siblings]


def count_jobs(study: Study) -> int:
    designs = study["designs"].values()
    families = sum(len(d["zeta"]) * len(d["n_source"]) * len(d["ratios"]) for d in designs)
    return int(families * -(-study["replications"] // study["chunk_size"]))


def seconds(study: Study, cell: Cell) -> float:
    """Roughly what one replication of a cell and its siblings costs.

    The built-in parts are fitted to the jobs' benchmark files.
    """
    ratio = {"oracle": 0, "gaussian": 0, "kde": 3e-6 * cell.n_source}.get(cell.ratio, 0.01)
    fits = 4e-6 * len(cell.methods) * (3 if cell.pools else 1)
    ours = ratio * (cell.n_target + cell.n_source / 2) / 1000 + fits * (cell.n_source + 100)
    siblings = len(patterns(study, cell.design))
    calls = (cell.kind, cell.ratio, *cell.methods * siblings)
    return ours + PLUGIN_SECONDS * sum(":" in spec for spec in calls)


def minutes(study: Study, cell: Cell, chunk: range) -> int:
    """A job's time limit: five minutes plus ten times what its chunk should take."""
    return 5 + round(10 * seconds(study, cell) * len(chunk) / 60)


def study_hash(study: Study) -> str:
    """The resolved config together with all the numerical code that it runs."""
    code = [
        code_hash(design["kind"], ratio, tuple(design["methods"]))
        for design in study["designs"].values()
        for ratio in design["ratios"]
    ]
    return digest(study, code)
