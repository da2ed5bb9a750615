"""Which figures a config has, with their file names, captions and numbers in the paper.

The Snakefile imports this module, so it loads neither matplotlib nor pandas.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import product
from typing import Any

from aiwma.names import PAPER_METHODS, label, short
from workflow.scripts.paper import AIWMA, ERROR_NUMBERS, KLIEP_RULES, PAPER_KINDS, WEIGHT_NUMBERS
from workflow.scripts.planning.contents import (
    Settings,
    compared,
    has_exponent_curve,
    methods,
    real_tasks,
    simulated,
)

BARS = "Bars span two Monte Carlo standard errors on each side."


@dataclass(frozen=True)
class Entry:
    """One figure. `kind` names the module that draws it, and `rows` selects its data.

    `design` is None for a figure of the whole study, and `number` for one that the paper lacks.
    """

    name: str
    kind: str
    title: str
    caption: str
    rows: dict[str, list[Any]] = field(default_factory=dict)
    design: str | None = None
    number: str | None = None

    @property
    def heading(self) -> str:
        return f"Figure {self.number}" if self.number else "Not in the paper"


def catalogue(study: Settings) -> list[Entry]:
    """Every figure of the study: the paper's in the paper's order, then the others."""
    entries = list(_of_study(study))
    # A number is given once: to the design that has its kind's name, if there is one.
    for name, design in sorted(simulated(study).items(), key=lambda d: d[0] != d[1]["kind"]):
        taken = {entry.number for entry in entries}
        for entry in (*_errors(name, design), *_weights(name, design)):
            entries.append(replace(entry, number=None) if entry.number in taken else entry)

    def position(entry: Entry) -> tuple[int, int]:
        if entry.number is None:
            return 2, 0
        return entry.number.startswith("S"), int(entry.number.lstrip("S"))

    return sorted(entries, key=position)


def _errors(name: str, design: Settings) -> Iterator[Entry]:
    everything = methods(design)
    if everything == [AIWMA]:
        return
    papers = [m for m in everything if m in PAPER_METHODS]
    selections = {"": everything}
    if design["kind"] in PAPER_KINDS and 1 < len(papers) < len(everything):
        selections = {"": papers, "_all_methods": everything}
    measure, quantity = "tepe", "Mean target excess prediction error (TEPE)"
    if AIWMA in everything:
        measure = "relative_tepe"
        quantity += f" as a multiple of that of {label(AIWMA)}"
    for (suffix, shown), ratio, zeta, grid in product(
        selections.items(), map(short, design["ratios"]), design["zeta"], design["grids"]
    ):
        further = ", ".join(label(m) for m in shown if m not in PAPER_METHODS)
        number = ERROR_NUMBERS.get((design["kind"], ratio, zeta, grid))
        yield Entry(
            f"{measure}_{name}_{ratio}_zeta{zeta}_{grid}{suffix}",
            "errors",
            f"{name}, ζ = {zeta}, {grid} grid, {label(ratio)}"
            + (" (all methods)" if further else ""),
            f"{quantity}, on a logarithmic axis; lower is better. Where the curves spread widely, "
            "a second panel magnifies the shaded band. "
            + (f"Not among the paper's methods: {further}. " if further else "")
            + BARS,
            {
                "design": [name],
                "measure": [measure],
                "zeta": [zeta],
                "ratio": [ratio],
                "grid": [grid],
                "method": shown,
            },
            name,
            number if shown == list(PAPER_METHODS) else None,
        )


def _weights(name: str, design: Settings) -> Iterator[Entry]:
    ids, correct = methods(design), design["kind"] == "linear"
    if not (correct and AIWMA in ids) and (ids != [AIWMA] or design["optimality"]):
        return
    caption = f"The mean weight that {label(AIWMA)} gives OLS (λ = 0) as the source sample grows. "
    if correct and len(design["r2"]) > 1:
        caption += (
            "The columns coincide: when the model is correct the weights do not depend on the "
            "noise level, and cells that differ only in R² share their draws. "
        )
    for ratio in map(short, design["ratios"]):
        yield Entry(
            f"ols_weight_{name}_{ratio}",
            "weights",
            f"{name}, weight on OLS, {label(ratio)}",
            caption + BARS,
            {"design": [name], "measure": ["ols_weight"], "ratio": [ratio], "method": [AIWMA]},
            name,
            WEIGHT_NUMBERS.get((design["kind"], ratio)),
        )


def _of_study(study: Settings) -> Iterator[Entry]:
    if has_exponent_curve(study):
        yield Entry(
            "tepe_by_exponent",
            "exponents",
            "TEPE against the exponent λ",
            "The error of one weighted fit, from OLS (λ = 0) to IWLS (λ = 1), in the sinc design "
            "with the true ratio. The paper shows a single draw. Here the first replication stands "
            "beside the mean of all of them, whose band spans two Monte Carlo standard errors on "
            "each side. A dot marks each minimum.",
            number="S1",
        )
    if compared(study):
        yield Entry(
            "regret",
            "regrets",
            "Regret by design",
            "Each method's mean TEPE over that of the best of the paper's methods in the same "
            "cell. The marker is the geometric mean over the design's cells, and the "
            f"upright stroke is the worst cell. {BARS}",
        )
    if real_tasks(study):
        yield Entry(
            "real",
            "real",
            "Prediction error on real tables",
            "Each method's mean squared error on held-out target rows, over that of OLS; left of 1 "
            f"is better. The axis is logarithmic, and stretched near 1. {BARS}",
        )
    designs = {name: d for name, d in simulated(study).items() if AIWMA in methods(d)}
    if chosen := [name for name, design in designs.items() if design["optimality"]]:
        yield Entry(
            "optimality",
            "optimality",
            "Distance from the best convex combination",
            f"The TEPE of {label(AIWMA)} over the least that any weights could attain, both "
            "conditional on the covariates, averaged over the replications. Theorem 3 says that "
            f"the ratio tends to one when the model is misspecified. {BARS}",
            {"design": chosen, "measure": ["optimality_ratio"], "method": [AIWMA]},
        )
    if chosen := [name for name, d in designs.items() if set(KLIEP_RULES) <= set(d["ratios"])]:
        yield Entry(
            "kliep_rules",
            "ratios",
            "KLIEP's two rules of cross-validation",
            f"{label(AIWMA)} under each density ratio, on the same draws. {label('kliep')} holds "
            f"out source and target rows; {label('kliep_target_cv')} is the rule that the paper "
            "cites. Panels across R² show its mean TEPE over that of OLS, which uses no ratio. "
            f"Panels across nₛ show its mean weight on OLS at the design's smallest R². {BARS}",
            {"design": chosen},
        )
