"""Draw the figures of one design, or those of the whole study, as PDF and PNG."""

from collections.abc import Callable
from functools import cache
from pathlib import Path

import matplotlib
import pandas as pd
from matplotlib.figure import Figure

from aiwma.files import atomic
from workflow.scripts import job
from workflow.scripts.analysis.results import read_csv
from workflow.scripts.figures import (
    errors,
    exponents,
    optimality,
    ratios,
    real,
    regrets,
    style,
    weights,
)
from workflow.scripts.figures.catalogue import Entry, catalogue
from workflow.scripts.planning.contents import Settings

# For each kind of figure: what draws it, and from which file of the study's folder.
KINDS: dict[str, tuple[Callable[[Entry, pd.DataFrame, Settings], Figure], str]] = {
    "errors": (errors.draw, "summary.csv"),
    "weights": (weights.draw, "summary.csv"),
    "optimality": (optimality.draw, "summary.csv"),
    "ratios": (ratios.draw, "summary.csv"),
    "regrets": (regrets.draw, "tables/regret.csv"),
    "real": (real.draw, "tables/real.csv"),
    "exponents": (exponents.draw, "exponent_curve.parquet"),
}


def build(entry: Entry, data: pd.DataFrame, study: Settings) -> Figure:
    for column, values in entry.rows.items():
        data = data[data[column].isin(values)]
    return KINDS[entry.kind][0](entry, data, study)


def draw_all(study: Settings, folder: Path, design: str | None = None) -> None:
    @cache
    def read(name: str) -> pd.DataFrame:
        return (read_csv if name.endswith(".csv") else pd.read_parquet)(folder / name)

    for entry in catalogue(study):
        if entry.design != design:
            continue
        with matplotlib.rc_context(style.RC):
            figure = build(entry, read(KINDS[entry.kind][1]), study)
            with atomic(folder / "figures" / f"{entry.name}.pdf") as path:
                # Without a date, the same numbers give the same bytes.
                figure.savefig(path, metadata={"Title": entry.title, "CreationDate": None})
            with atomic(folder / "figures" / f"{entry.name}.png") as path:
                figure.savefig(path, dpi=200)


if __name__ == "__main__":
    matplotlib.rcdefaults()  # a user's matplotlibrc would upset the fixed margins
    job.run(draw_all)
