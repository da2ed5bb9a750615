"""The regret overview: how far each method is from the best, typically and at worst."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from aiwma.files import write_text
from aiwma.names import label
from aiwma.study.estimates import Estimate, GeometricMean
from workflow.scripts import job
from workflow.scripts.analysis.cell_means import CellMeans, read_cells
from workflow.scripts.analysis.results import describe, with_error, write_csv
from workflow.scripts.paper import PAPER_KINDS
from workflow.scripts.planning.contents import Settings, compared, methods
from workflow.scripts.tables import text

CAPTION = (
    "A method's regret in a cell is its mean TEPE over the least mean TEPE among the paper's "
    "methods there (among all, if it has none of those), so only a further method can fall under "
    "1. Monte Carlo standard errors are in brackets. Where designs are pooled, each counts equally."
)
HEADER = ("Design", "Method", "Geometric mean", "Worst cell", "Cells won")


@dataclass
class Record:
    """One method over the cells of one design, or over several designs."""

    typical: GeometricMean = field(default_factory=GeometricMean)
    worst: tuple[float, float, str] = (0.0, 0.0, "")  # the regret, its error and its cell
    wins: int = 0
    cells: int = 0

    def add(self, regret: Estimate, worst: tuple[float, float, str], wins: int, cells: int) -> None:
        self.typical.add(regret)
        self.worst = max(self.worst, worst, key=lambda candidate: candidate[0])
        self.wins += wins
        self.cells += cells

    def row(self) -> dict[str, Any]:
        typical = self.typical.result()
        return {
            "geometric_mean": typical.value,
            "geometric_mean_mcse": typical.mcse,
            **dict(zip(("worst", "worst_mcse", "worst_cell"), self.worst, strict=True)),
            "wins": self.wins,
            "cells": self.cells,
        }


def overview(study: Settings, cells: Iterable[CellMeans]) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The regrets by design and method, and the winner of each cell."""
    designs = {name: study["designs"][name] for name in compared(study)}
    records = {name: {m: Record() for m in methods(design)} for name, design in designs.items()}
    winners = []
    for cell in cells:
        if cell.key["design"] not in designs:
            continue
        winner, runner_up = cell.ranking[:2]
        lead = cell.relative(runner_up, winner)
        outcome = {"winner": winner, "runner_up": runner_up, "lead": lead.value, "mcse": lead.mcse}
        winners.append(cell.key | outcome)
        where = describe(cell.key)
        for method, record in records[cell.key["design"]].items():
            regret = cell.regret(method)
            record.add(regret, (regret.value, regret.mcse, where), method == winner, 1)

    further = [name for name, design in designs.items() if design["kind"] not in PAPER_KINDS]
    if 1 < len(further) < len(designs):
        records["further designs"] = _pooled([records[name] for name in further])
    if len(designs) > 1:
        records["all designs"] = _pooled([records[name] for name in designs])
    rows = [
        {"design": name, "method": method, **record.row()}
        for name, by_method in records.items()
        for method, record in by_method.items()
    ]
    return pd.DataFrame(rows), pd.DataFrame(winners)


def _pooled(designs: list[dict[str, Record]]) -> dict[str, Record]:
    """Pool the methods that all these designs ran."""
    pooled: dict[str, Record] = defaultdict(Record)
    for method in designs[0]:
        if all(method in design for design in designs):
            for record in (design[method] for design in designs):
                pooled[method].add(record.typical.result(), record.worst, record.wins, record.cells)
    return pooled


def layout(regrets: pd.DataFrame) -> list[list[str]]:
    """The table's body as plain text, under HEADER."""
    return [
        [
            row["design"],
            label(row["method"]),
            with_error(row["geometric_mean"], row["geometric_mean_mcse"]),
            with_error(row["worst"], row["worst_mcse"]),
            f"{row['wins']} of {row['cells']}",
        ]
        for row in regrets.to_dict("records")
    ]


def as_markdown(regrets: pd.DataFrame) -> str:
    rows = [HEADER, ["---", "---", "---:", "---:", "---:"]]
    rows += [list(map(text.markdown, row)) for row in layout(regrets)]
    return f"{CAPTION}\n\n{text.markdown_table(rows)}\n"


def as_latex(regrets: pd.DataFrame) -> str:
    """One float for each design, since many designs would overrun a page."""
    floats = []
    for design, rows in regrets.groupby("design", sort=False):
        head, *body = (
            " & ".join(map(text.latex, row[1:])) + r" \\" for row in [HEADER, *layout(rows)]
        )
        caption = text.latex(f"Regret, {design}. {CAPTION}")
        lines = [r"\begin{table}", r"\centering", rf"\caption{{{caption}}}"]
        lines += [r"\begin{tabular}{lrrr}", r"\hline", head, r"\hline", *body, r"\hline"]
        floats.append("\n".join([*lines, r"\end{tabular}", r"\end{table}", ""]))
    return "\n".join(floats)


def main(study: Settings, replications: Path, tables: Path) -> None:
    regrets, winners = overview(study, read_cells(replications))
    write_csv(tables / "regret.csv", regrets)
    write_csv(tables / "winners.csv", winners)
    write_text(tables / "regret.md", as_markdown(regrets))
    write_text(tables / "regret.tex", as_latex(regrets))


if __name__ == "__main__":
    job.run(main)
