"""Each method's error over OLS's on the real tasks, a panel for each split, ratio and size."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator

from workflow.scripts.figures import style
from workflow.scripts.figures.catalogue import Entry
from workflow.scripts.planning.contents import Settings
from workflow.scripts.planning.wording import labeller

EVEN_WITHIN = 0.1  # of log 1: nearly all differences lie there, and a few far outside
TICKS = (0.001, 0.1, 0.5, 0.8, 1, 1.2, 2, 10, 1000)
TASK = style.Look("0.7", ".", "none")


def draw(entry: Entry, data: pd.DataFrame, study: Settings) -> Figure:
    looks, label = style.method_looks(study), labeller(study)
    data = data[data["split"] != "all"]
    methods = list(data.loc[data["statistic"] == "task", "method"].unique())
    places = ["n_source", "grid", "ratio", "split"]
    groups = list(data.groupby(places))
    legend = {
        "one task": TASK,
        "geometric mean": style.Look("0.3", "o", "none"),
        "worst task": style.Look("0.3", "|", "none"),
    }
    figure, grid = style.page(
        entry.title,
        legend,
        style.wrapped(len(groups), 3),
        0.17 * len(methods) + 0.1,
        left=min(3.0, 0.2 + 0.058 * max(len(label(method)) for method in methods)),
        gaps=(0.8, 0.15),
        headroom=0.1,
    )
    limits = style.span([1, *data["estimate"]], margin=0.1)
    for panel, (place, rows) in zip(style.first(grid, len(groups)), groups, strict=True):
        for row in rows.to_dict("records"):
            x, y, look = row["estimate"], methods.index(row["method"]), looks[row["method"]]
            if row["statistic"] == "task":
                panel.add_line(TASK.line([x], [y])).set_zorder(1.5)
            elif row["statistic"] == "worst task":
                panel.plot(x, y, "|", color=look.color, markersize=7, markeredgewidth=1.2)
            else:
                panel.plot((x - 2 * row["mcse"], x + 2 * row["mcse"]), (y, y), color=look.color)
                panel.add_line(look.line([x], [y]))
        _stretch_near_one(panel, limits)
        panel.set_yticks(range(len(methods)), map(label, methods))
        panel.tick_params(axis="y", length=0, labelleft=panel in grid[:, 0])
        n_source, exponents, ratio, split = place
        on_grid = f", {exponents} grid" if data["grid"].nunique() > 1 else ""
        title = f"{split} splits, nₛ = {n_source}\n{label(ratio, 'ratios')} ratio{on_grid}"
        panel.set(title=title, xlabel="Error over OLS's", ylim=(len(methods) - 0.4, -0.6))
    return figure


def _stretch_near_one(panel: Axes, limits: tuple[float, float]) -> None:
    forth, back = (
        lambda x: np.arcsinh(np.log(np.maximum(x, 1e-300)) / EVEN_WITHIN),
        lambda u: np.exp(np.sinh(u) * EVEN_WITHIN),
    )
    panel.set_xscale("function", functions=(forth, back))
    panel.set_xticks(TICKS, [f"{tick:g}" for tick in TICKS])
    panel.xaxis.set_minor_locator(NullLocator())
    panel.set_xlim(limits)
    panel.axvline(1, color="0.4", linewidth=0.6, zorder=1)
    panel.grid(axis="x")
