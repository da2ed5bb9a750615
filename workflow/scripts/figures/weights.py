"""The weight on OLS as the source sample grows (Figures 3, S24, S25)."""

from itertools import product

import pandas as pd
from matplotlib.figure import Figure

from workflow.scripts.figures import style
from workflow.scripts.figures.catalogue import Entry
from workflow.scripts.planning.contents import Settings


def limits(data: pd.DataFrame) -> tuple[float, float]:
    """From under the lowest bar to just over a weight of one."""
    lowest = max(0.0, min(0.95, (data["estimate"] - 2 * data["mcse"].fillna(0)).min()))
    return lowest - 0.04 * (1 - lowest), 1 + 0.04 * (1 - lowest)


def draw(entry: Entry, data: pd.DataFrame, study: Settings) -> Figure:
    looks = style.series_looks(data["zeta"])
    grids = sorted(set(data["grid"]), key=lambda grid: grid != "fixed")
    r2s = sorted(set(data["r2"]))
    rows, columns = style.wrapped(len(r2s), 3)
    legend = {f"ζ = {zeta}": look for zeta, look in looks.items()}
    figure, panels = style.page(
        entry.title, legend, (rows * len(grids), columns), 1.8, gaps=(0.65, 0.4)
    )
    blocks = panels.reshape(len(grids), rows, columns)
    kept = [panel for block in blocks for panel in style.first(block, len(r2s))]
    for panel, (grid, r2) in zip(kept, product(grids, r2s), strict=True):
        shown = data[(data["grid"] == grid) & (data["r2"] == r2)]
        ylabel = "Mean weight on OLS" if panel in panels[:, 0] else ""
        style.curves(panel, shown, "n_source", "zeta", looks, ylabel)
        panel.set(title=f"{grid} grid, R² = {r2}", ylim=limits(data))
    return figure
