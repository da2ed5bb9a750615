"""The methods' TEPE across R², one panel for each source sample size (Figures 1, 2, S2-S23)."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from aiwma.names import label
from workflow.scripts.figures import style
from workflow.scripts.figures.catalogue import Entry
from workflow.scripts.planning.contents import Settings

CROWD = [0, 0.8]  # the quantiles of a panel's values that its magnified twin must show


def draw(entry: Entry, data: pd.DataFrame, study: Settings) -> Figure:
    every_look = style.method_looks(study)
    looks = {method: every_look[method] for method in entry.rows["method"]}
    relative = entry.rows["measure"] == ["relative_tepe"]
    x, split = ("r2", "n_source") if data["r2"].nunique() > 1 else ("n_source", "r2")
    groups = list(data.groupby(split))
    whole = style.span(style.reach(data), 0.04)
    bands = [style.span([1, *rows["estimate"].quantile(CROWD)]) for _, rows in groups]
    gain = np.ptp(np.log(whole)) / np.median(np.ptp(np.log(bands), axis=1))
    magnify = bool(relative and gain > 2 and len(looks) > 3)

    legend = {label(method): look for method, look in looks.items()}
    shape = (len(groups), 2) if magnify else style.wrapped(len(groups), 2)
    gaps = (0.42 if magnify else 0.65, 0.45)
    figure, grid = style.page(entry.title, legend, shape, 1.55 if shape[0] > 2 else 2.4, gaps=gaps)
    panels = iter(style.first(grid, len(groups) * (1 + magnify)))
    for (value, rows), band in zip(groups, bands, strict=True):
        for limits, note in [(whole, ""), (band, ", magnified")][: 1 + magnify]:
            panel = next(panels)
            ylabel = "Relative TEPE" if relative else "TEPE"
            style.curves(panel, rows, x, "method", looks, ylabel if panel in grid[:, 0] else "")
            style.log_axis(panel, "y", limits)
            panel.set_title(f"{'nₛ' if x == 'r2' else 'R²'} = {value}{note}")
            if magnify:
                panel.axhspan(*band, color=style.SHADE, linewidth=0, zorder=0)
    for panel in grid[:-1].flat if magnify else ():
        panel.set_xlabel("")
    return figure
