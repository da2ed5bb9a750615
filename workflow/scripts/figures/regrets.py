"""Each method's typical and worst regret, one panel for each design."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from workflow.scripts.figures import style
from workflow.scripts.figures.catalogue import Entry
from workflow.scripts.planning.contents import Settings
from workflow.scripts.planning.wording import labeller


def draw(entry: Entry, data: pd.DataFrame, study: Settings) -> Figure:
    looks, label = style.method_looks(study), labeller(study)
    data = data.replace([0, np.inf], np.nan)  # a logarithmic axis has no place for them
    methods = [method for method in looks if method in set(data["method"])]
    if data["geometric_mean"].isna().all():
        return style.blank(entry.title, "No replication gave a value.")
    designs = list(data.groupby("design", sort=False))
    legend = {
        "geometric mean": style.Look("0.3", "o", "none"),
        "worst cell": style.Look("0.3", "|", "none"),
    }
    figure, grid = style.page(
        entry.title,
        legend,
        style.wrapped(len(designs), 3),
        (0.16 if len(designs) <= 9 else 0.125) * len(methods) + 0.1,
        left=min(3.0, 0.3 + 0.062 * max(len(label(method)) for method in methods)),
        gaps=(0.6, 0.25),
    )
    for panel, (design, rows) in zip(style.first(grid, len(designs)), designs, strict=True):
        for row in rows.to_dict("records"):
            y, look = methods.index(row["method"]), looks[row["method"]]
            ends = row["geometric_mean"], row["worst"]
            panel.plot(ends, (y, y), color="0.8", linewidth=0.6)
            for end in ("geometric_mean", "worst"):
                reach = 2 * row[f"{end}_mcse"]
                panel.plot((row[end] - reach, row[end] + reach), (y, y), color=look.color)
            panel.add_line(look.line(ends[:1], [y]))
            panel.plot(ends[1], y, "|", color=look.color, markersize=7, markeredgewidth=1.2)
        panel.axvline(1, color="0.4", linewidth=0.6, zorder=1)
        reached = [1, *rows["geometric_mean"], *rows["worst"] + 2 * rows["worst_mcse"].fillna(0)]
        style.log_axis(panel, "x", style.span(reached), most=5)
        panel.set_yticks(range(len(methods)), map(label, methods))
        panel.tick_params(axis="y", length=0, labelleft=panel in grid[:, 0])
        panel.set(title=design, xlabel="Regret", ylim=(len(methods) - 0.4, -0.6))
        panel.grid(axis="x")
    return figure
