"""AIWMA's error over that of the best weights, as the samples grow (Theorem 3)."""

import pandas as pd
from matplotlib.figure import Figure

from aiwma.names import label
from workflow.scripts.figures import style
from workflow.scripts.figures.catalogue import Entry
from workflow.scripts.planning.contents import Settings


def draw(entry: Entry, data: pd.DataFrame, study: Settings) -> Figure:
    looks = style.series_looks(data["r2"])
    groups = list(data.groupby(["design", "zeta", "ratio", "grid"]))
    legend = {f"R² = {r2}": look for r2, look in looks.items()}
    shape = style.wrapped(len(groups), 2)
    figure, grid = style.page(entry.title, legend, shape, 1.7, gaps=(0.65, 0.45))
    panels = style.first(grid, len(groups))
    for panel, ((design, zeta, ratio, exponents), rows) in zip(panels, groups, strict=True):
        ylabel = "TEPE over the least TEPE" if panel in grid[:, 0] else ""
        style.curves(panel, rows, "n_source", "r2", looks, ylabel)
        reached = style.reach(data[data["design"] == design])
        style.log_axis(panel, "y", style.span([1, *reached]))
        panel.axhline(1, color="0.4", linewidth=0.6, zorder=1)
        panel.set_title(f"{design}, ζ = {zeta}, {exponents} grid, {label(str(ratio))}")
    return figure
