"""The table of 100 × ΔTPE for a design that draws from pools, as CSV, Markdown and LaTeX."""

import csv
import io
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from aiwma.errors import InputError
from aiwma.files import write_text
from aiwma.names import PAPER_METHODS, label
from workflow.scripts.tables.text import latex, markdown, markdown_table

Notes = dict[str, dict[str, Any]]

PUBLISHED = Path(__file__).with_name("table1_published.csv")
PUBLISHED_RATIO, PUBLISHED_N_TARGET = "kliep", 1000


@dataclass(frozen=True)
class Entry:
    """`rank` is 1 for the smallest estimate of a row, 2 for the second smallest, else 0."""

    value: float
    text: str
    rank: int = 0


@dataclass(frozen=True)
class Row:
    """One line, with an entry for each method. `statistic` is estimate, mcse or published."""

    n_source: int
    n_target: int
    statistic: str
    entries: list[Entry]

    @property
    def heading(self) -> str:
        return {"estimate": str(self.n_source), "mcse": "", "published": "paper"}[self.statistic]


@dataclass(frozen=True)
class Panel:
    title: str
    ratio: str
    grid: str
    rows: list[Row]


@dataclass(frozen=True)
class Table:
    """All that a format shows, as plain text that it must still escape."""

    caption: str
    methods: list[str]
    panels: list[Panel]
    warnings: list[str]
    synthetic: bool

    @property
    def labels(self) -> list[str]:
        return [label(method) for method in self.methods]


def is_national(kind: str, notes: Notes) -> bool:
    """Whether the pools come from the paper's own files, so that its values are comparable."""
    return kind == "natality" and all(notes[role].get("national") for role in ("source", "target"))


def build_table(summary: pd.DataFrame, design: str, kind: str, notes: Notes) -> Table:
    """Lay out one design's rows of the summary. `notes` holds the notes of its two pools."""
    excess = summary[summary["measure"] == "delta_tpe"]
    present = list(excess["method"].unique())
    methods = [method for method in PAPER_METHODS if method in present]
    if kind != "natality" or not methods:
        methods += [method for method in present if method not in PAPER_METHODS]
    if not methods:
        raise InputError(f"the summary has no delta_tpe for the design {design}")
    panels = list(_panels(excess[excess["method"].isin(methods)], methods, kind, notes))
    caption = f"{_provenance(design, kind, notes)} {_legend(excess, panels)}"
    warnings = [warning for pool in notes.values() for warning in pool.get("warnings", [])]
    return Table(
        caption, methods, panels, list(dict.fromkeys(warnings)), kind == "natality_synthetic"
    )


def _provenance(design: str, kind: str, notes: Notes) -> str:
    if kind == "natality_synthetic":
        return f"Synthetic birth records (design {design}): these values describe no real births."
    source, target = (
        ", ".join(file["name"] for file in notes[role]["files"]) for role in ("source", "target")
    )
    files = f"Source: {source}. Target: {target}."
    if is_national(kind, notes):
        return f"The paper's Table 1, recomputed from the national natality files. {files}"
    if kind == "natality":
        return (
            "Birth weight from other files than the national ones of 2016 and 2024, so not "
            f"comparable with the paper's values. {files}"
        )
    return f"Design {design}, with the response {notes['source']['response']}. {files}"


def _legend(excess: pd.DataFrame, panels: list[Panel]) -> str:
    rows = [(panel.grid, row) for panel in panels for row in panel.rows]
    statistics = {row.statistic for _, row in rows}
    counts = " or ".join(f"{int(count):,}" for count in sorted(set(excess["replications"])))
    rivals = (
        "the paper's methods" if excess["method"].isin(PAPER_METHODS).any() else "these methods"
    )
    legend = (
        "Entries are 100 × ΔTPE: a method's mean squared prediction error on the target minus the "
        f"least among {rivals} in the same replication, averaged over "
        f"{counts} replication{'' if counts == '1' else 's'}. "
        "The smallest of a row is bold and the second smallest underlined."
    )
    if "mcse" in statistics:
        legend += " Monte Carlo standard errors are in parentheses."
    if "published" in statistics:
        legend += " Rows marked paper are the published values."
    if any((g, row.n_source, row.statistic) == ("diverging", 200, "published") for g, row in rows):
        legend += (
            " The paper's last IWLS-Clip value is given as printed, and is probably a misprint."
        )
    return legend


def _panels(excess: pd.DataFrame, methods: list[str], kind: str, notes: Notes) -> Iterator[Panel]:
    decimals = _decimals(100 * excess["estimate"]) if kind == "tables" else 4
    published = pd.read_csv(PUBLISHED, index_col=["grid", "n_source"]).reindex(columns=methods)
    grids = sorted(excess["grid"].unique(), key=lambda grid: grid != "fixed")
    pairs = [(ratio, grid) for ratio in excess["ratio"].unique() for grid in grids]
    for number, (ratio, grid) in enumerate(pairs):
        panel = excess[(excess["ratio"] == ratio) & (excess["grid"] == grid)]
        comparable = is_national(kind, notes) and ratio == PUBLISHED_RATIO
        rows = []
        for _, cell in panel.groupby(["n_source", "n_target"]):
            n_source, n_target = (int(cell[size].iloc[0]) for size in ("n_source", "n_target"))
            ours = 100 * cell.set_index("method")[["estimate", "mcse"]].reindex(methods)
            lines = dict(ours.items())
            if comparable and n_target == PUBLISHED_N_TARGET:
                lines["published"] = published.reindex([(grid, n_source)]).iloc[0]
            rows += [
                Row(n_source, n_target, str(name), _entries(values, name == "mcse", decimals))
                for name, values in lines.items()
                if values.notna().any()
            ]
        letter = chr(ord("A") + number) if len(pairs) <= 26 else number + 1
        yield Panel(f"Panel {letter}: {grid} grid, {label(ratio)} ratio", ratio, grid, rows)


def _decimals(values: "pd.Series[float]") -> int:
    """A user's response has any unit, so show four digits of a typical value."""
    sizes = values.abs()[np.isfinite(values) & (values != 0)]
    return min(12, max(0, 3 - math.floor(math.log10(sizes.median())))) if len(sizes) else 4


def _entries(values: "pd.Series[float]", are_errors: bool, decimals: int) -> list[Entry]:
    ranks = values.rank(method="dense")
    entries = []
    for value, rank in zip(values, ranks, strict=True):
        text = "" if math.isnan(value) else f"{value:z.{decimals}f}".replace("-", "−")
        if are_errors:
            entries.append(Entry(value, text and f"({text})"))
        else:
            entries.append(Entry(value, text, int(rank) if rank <= 2 else 0))
    return entries


def _cells(row: Row, escape: Callable[[str], str], marks: Sequence[str]) -> list[str]:
    """`marks` has a template for each rank."""
    return [row.heading, *(marks[entry.rank] % escape(entry.text) for entry in row.entries)]


def to_csv(table: Table) -> str:
    """The same lines with every digit. The caption is in the other two formats."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(["ratio", "grid", "n_source", "n_target", "statistic", *table.methods])
    for panel in table.panels:
        for row in panel.rows:
            cell = [panel.ratio, panel.grid, row.n_source, row.n_target, f"{row.statistic}_x100"]
            writer.writerow(cell + [entry.text and f"{entry.value:.10g}" for entry in row.entries])
    return text.getvalue()


def to_markdown(table: Table) -> str:
    header = [["n<sub>s</sub>", *map(markdown, table.labels)], ["--:"] * (1 + len(table.methods))]
    parts = [markdown(table.caption)]
    for panel in table.panels:
        rows = [_cells(row, markdown, ("%s", "**%s**", "<ins>%s</ins>")) for row in panel.rows]
        parts.append(f"*{markdown(panel.title)}*")
        parts.append(markdown_table(header + rows))
    parts += [f"Warning: {markdown(warning)}" for warning in table.warnings]
    return "\n\n".join(parts) + "\n"


def to_latex(table: Table) -> str:
    """A float for each density ratio, since one float cannot run over a page."""
    caption = " ".join([table.caption, *(f"Warning: {warning}" for warning in table.warnings)])
    # Long file names and checksums need places to break.
    caption = " ".join(
        r"\allowbreak{}".join(latex(word[i : i + 24]) for i in range(0, len(word), 24))
        for word in caption.split()
    )
    # LaTeX's own numbering must not turn synthetic values into "Table 1".
    rename = r"\renewcommand{\tablename}{Synthetic example}" if table.synthetic else ""
    lines = [r"% For \input into a document that has \usepackage{booktabs,graphicx}."]
    for _, panels in groupby(table.panels, lambda panel: panel.ratio):
        lines += [
            r"\begin{table}[htbp]" + rename,
            rf"\caption{{{caption}}}",
            r"\centering\footnotesize\setlength{\tabcolsep}{3pt}\smallskip",
            r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%",
            rf"\begin{{tabular}}{{@{{}}l*{{{len(table.methods)}}}{{r}}@{{}}}}",
            r"\toprule",
            " & ".join(["$n_s$", *map(latex, table.labels)]) + r" \\",
        ]
        for panel in panels:
            title = rf"\textit{{{latex(panel.title)}}}"
            lines += [
                r"\midrule",
                rf"\multicolumn{{{1 + len(table.methods)}}}{{@{{}}l}}{{{title}}} \\",
            ]
            for row in panel.rows:
                cells = _cells(row, latex, ("%s", r"\textbf{%s}", r"\underline{%s}"))
                gap = r"\addlinespace[3pt] " if row.statistic == "estimate" else ""
                lines.append(gap + " & ".join(cells) + r" \\")
        lines += [r"\bottomrule", r"\end{tabular}}", r"\end{table}"]
    return "\n".join(lines) + "\n"


def write_tables(summary: pd.DataFrame, design: str, kind: str, notes: Notes, stem: Path) -> None:
    table = build_table(summary, design, kind, notes)
    for suffix, render in {"csv": to_csv, "md": to_markdown, "tex": to_latex}.items():
        write_text(stem.with_name(f"{stem.name}.{suffix}"), render(table))
