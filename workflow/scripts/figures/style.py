"""What all figures share: type, colours, markers, page layout, axes and error bars."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import cycle
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator, NullLocator

from aiwma.arrays import Array
from aiwma.names import PAPER_METHODS
from workflow.scripts.planning.contents import Settings, methods

WIDTH = 7.0  # inches
DIGIT = 0.062  # the width of one in a tick label
SHADE = "0.935"  # any lighter, and the report's palette would merge it with white
RC: dict[Any, Any] = {
    "font.size": 8,
    "text.parse_math": False,  # a dollar sign in a user's name is a dollar sign
    "axes.titlesize": 8,
    "axes.titlelocation": "left",
    "axes.titlepad": 4,
    "axes.titley": 1.0,
    "axes.linewidth": 0.6,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "grid.color": "0.85",
    "grid.linewidth": 0.5,
    "xtick.labelsize": 7,
    "ytick.labelsize": 7,
    "xtick.major.size": 2.5,
    "ytick.major.size": 2.5,
    "xtick.major.width": 0.6,
    "ytick.major.width": 0.6,
    "lines.linewidth": 0.9,
    "lines.markersize": 4,
    "lines.markeredgewidth": 0.7,
    "pdf.fonttype": 42,
}

# Okabe and Ito's palette, without its yellow, and two of Paul Tol's for further methods.
BLUE, SKY, GREEN, ORANGE = "#0072B2", "#56B4E9", "#009E73", "#E69F00"
RED, PINK, WINE, INDIGO = "#D55E00", "#CC79A7", "#882255", "#332288"


class Look(NamedTuple):
    """Marker and fill tell curves apart without colour."""

    color: str
    marker: str
    linestyle: Literal["-", "--", "-.", ":", "none"] = "-"
    hollow: bool = False

    def line(self, x: Any = (), y: Any = ()) -> Line2D:
        return Line2D(
            x,
            y,
            color=self.color,
            marker=self.marker,
            linestyle=self.linestyle,
            markerfacecolor="white" if self.hollow else self.color,
            markersize=6.5 if self.marker == "*" else 4,
        )


# Relatives share a colour and a shape, and one of each pair is hollow.
METHODS = {
    "aiwma_log_n": Look("black", "o"),
    "aiwma_2": Look("0.35", "o", "--", hollow=True),
    "aiw_aic": Look(BLUE, "^", "--", hollow=True),
    "aiw_bic": Look(GREEN, "v", "--", hollow=True),
    "aiw_saic": Look(BLUE, "^"),
    "aiw_sbic": Look(GREEN, "v"),
    "aiw_cv": Look(PINK, "P", "-."),
    "ols": Look(ORANGE, "s"),
    "iwls": Look(RED, "D"),
    "iwls_clip": Look(RED, "D", ":", hollow=True),
    "aiwma_clip": Look(WINE, "*"),
    "aiwma_flex": Look(WINE, "*", "--", hollow=True),
}
SPARE = (Look(INDIGO, "X"), Look(SKY, "<"), Look(INDIGO, "p", ":", True), Look(SKY, ">", ":", True))
SERIES = (
    Look(BLUE, "o"),
    Look(RED, "s", "--", hollow=True),
    Look(GREEN, "^", "-."),
    Look("black", "D", ":", hollow=True),
    Look(PINK, "v"),
    Look(ORANGE, "P", "--"),
    *SPARE,
)


def method_looks(study: Settings) -> dict[str, Look]:
    """One look for each method, the same in all the study's figures."""
    used = {method for design in study["designs"].values() for method in methods(design)}
    users = sorted(used - {*PAPER_METHODS, *METHODS})
    return METHODS | dict(zip(users, cycle(SPARE)))


def series_looks(values: Iterable[Any]) -> dict[Any, Look]:
    """Looks for the values of an axis of the study, such as ζ."""
    return dict(zip(sorted(set(values)), cycle(SERIES)))


def page(
    title: str,
    legend: Mapping[str, Look],
    shape: tuple[int, int],
    height: float,
    *,
    left: float = 0.65,
    headroom: float = 0.0,
    gaps: tuple[float, float] = (0.5, 0.45),
) -> tuple[Figure, Array]:
    """A title and a legend above a grid of panels. Lengths are in inches.

    The margins are fixed, because a layout engine would draw every figure twice more.
    """
    rows, columns = shape
    widths = np.array([0.55 + 0.065 * len(name) for name in legend])
    needed = {n: sum(c.max(initial=0) for c in np.array_split(widths, n)) for n in range(2, 6)}
    across = max((n for n, width in needed.items() if width < WIDTH), default=1)
    top, bottom = 0.6 + headroom + 0.17 * -(-len(legend) // across), 0.45
    total = top + rows * height + (rows - 1) * gaps[0] + bottom
    width = (WIDTH - left - 0.15 - (columns - 1) * gaps[1]) / columns
    figure = Figure(figsize=(WIDTH, total))
    figure.text(0.5, 1 - 0.1 / total, title, ha="center", va="top", size=10)
    if legend:
        figure.legend(
            [look.line() for look in legend.values()],
            list(legend),
            loc="upper center",
            bbox_to_anchor=(0.5, 1 - 0.24 / total),
            ncols=across,
            frameon=False,
            handlelength=2.8,
            columnspacing=1.5,
        )
    spacing = {
        "left": left / WIDTH,
        "right": 1 - 0.15 / WIDTH,
        "top": 1 - top / total,
        "bottom": bottom / total,
        "hspace": gaps[0] / height,
        "wspace": gaps[1] / width,
    }
    return figure, figure.subplots(rows, columns, squeeze=False, gridspec_kw=spacing)


def wrapped(count: int, most: int) -> tuple[int, int]:
    """The rows and columns of an even grid for `count` panels, at most `most` across."""
    rows = -(-count // most)
    return rows, -(-count // rows)


def first(panels: Array, count: int) -> list[Axes]:
    """Keep the first `count` panels of a grid."""
    for unused in panels.flat[count:]:
        unused.remove()
    return list(panels.flat[:count])


def curves(
    panel: Axes, data: pd.DataFrame, x: str, by: str, looks: Mapping[Any, Look], ylabel: str = ""
) -> None:
    """Draw `estimate` against the column `x`, one curve with bars for each value of `by`."""
    data = data.sort_values(x)
    names = data[by].to_numpy()
    at, estimate, mcse = data[[x, "estimate", "mcse"]].to_numpy(float).T
    for name in reversed(list(looks)):  # the first lies on top
        if (rows := names == name).any():
            panel.add_line(looks[name].line(at[rows], estimate[rows]))
    colors = [looks[name].color for name in names]
    low, high = estimate - 2 * mcse, estimate + 2 * mcse
    panel.vlines(at, low, high, colors=colors, linewidth=0.6, alpha=0.6, zorder=1.5)
    if x == "n_source":
        panel.set_xscale("log")
        panel.xaxis.set_minor_locator(NullLocator())
    panel.autoscale_view()
    _label_ticks(panel, np.unique(at))
    _name(panel, panel.xaxis, "Source sample size nₛ" if x == "n_source" else "Target R²")
    _name(panel, panel.yaxis, ylabel)
    panel.grid(axis="y")


def _label_ticks(panel: Axes, ticks: Array) -> None:
    """Label the x axis from the right, passing over a value whose label has no room."""
    inches = panel.transData.transform(np.column_stack([ticks, ticks]))[:, 0] / panel.figure.dpi
    labels, free = {}, np.inf
    for tick, position in zip(ticks[::-1], inches[::-1], strict=True):
        half = (DIGIT * len(f"{tick:g}") + 0.04) / 2
        if position + half < free:
            labels[tick], free = f"{tick:g}", position - half
    panel.set_xticks(list(labels), labels.values())


def _name(panel: Axes, axis: Axis, text: str) -> None:
    """Label an axis at a fixed distance, which aligns the labels and spares measuring ticks."""
    width, height = np.divide(panel.bbox.size, panel.figure.dpi)
    axis.set_label_text(text)
    axis.set_label_coords(*((0.5, -0.22 / height) if axis is panel.xaxis else (-0.4 / width, 0.5)))


def reach(data: pd.DataFrame) -> list[float]:
    """About where the bars end, but above zero and within a factor of two of their estimates."""
    factor = (1 + 2 * data["mcse"].fillna(0) / data["estimate"]).clip(upper=2)
    return [(data["estimate"] / factor).min(), (data["estimate"] * factor).max()]


def span(values: Any, margin: float = 0.06) -> tuple[float, float]:
    """Limits of a logarithmic axis that hold the values with some room."""
    values = np.asarray(values, dtype=float)
    values = values[values > 0] if (values > 0).any() else np.ones(1)
    room = max((values.max() / values.min()) ** margin, 1.01)
    return float(values.min() / room), float(values.max() * room)


def log_ticks(low: float, high: float, most: int = 7) -> list[float]:
    """Round numbers between the limits, about evenly spaced on a logarithmic axis."""
    if high < 4 * low:
        even = MaxNLocator(most - 1, steps=[1, 2, 5, 10]).tick_values(low, high)
        return [float(tick) for tick in even if low <= tick <= high]
    decades = range(int(np.floor(np.log10(low))), int(np.ceil(np.log10(high))) + 1)
    ladders: Sequence[Sequence[float]] = ((1, 1.5, 2, 3, 5, 7), (1, 2, 5), (1, 3), (1,))
    for steps in ladders:
        ticks = [t for k in decades for step in steps if low <= (t := step * 10.0**k) <= high]
        if len(ticks) <= most:
            break
    return ticks[:: -(-len(ticks) // most)]


def log_axis(panel: Axes, which: str, limits: tuple[float, float], most: int = 7) -> None:
    """Make the x or y axis logarithmic, with plain numbers as labels."""
    axis, ticks = getattr(panel, f"{which}axis"), log_ticks(*limits, most)
    panel.set(**{f"{which}lim": limits})
    panel.set(**{f"{which}scale": "log"})
    axis.set_ticks(ticks, [f"{tick:g}" for tick in ticks])
    axis.set_minor_locator(NullLocator())
