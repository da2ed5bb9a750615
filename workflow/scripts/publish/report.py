"""One self-contained page: verdicts, regrets, figures, tables and provenance."""

import base64
import io
import json
from pathlib import Path
from typing import Any

import pandas as pd
from PIL import Image

from aiwma.files import write_text
from aiwma.names import label
from aiwma.study.pools import read_notes
from workflow.scripts import job
from workflow.scripts.analysis.results import describe, read_csv
from workflow.scripts.claims import verdicts
from workflow.scripts.figures.catalogue import catalogue
from workflow.scripts.paper import KLIEP_RULES
from workflow.scripts.planning import noise
from workflow.scripts.planning.contents import Settings, compared, real_tasks, simulated
from workflow.scripts.pools.real_tasks import TASKS
from workflow.scripts.tables import excess, real, regret
from workflow.scripts.tables.table import TEMPLATES

TEMPLATES.filters["label"] = label
TEMPLATES.filters["digits"] = lambda x, n: "unknown" if pd.isna(x) else f"{x:.{n}g}"


def embedded(path: Path) -> dict[str, Any]:
    """The attributes of an <img> that holds this PNG, at a third of its size through a palette."""
    with Image.open(path) as image:
        reduced = image.convert("RGB").quantize(256, Image.Quantize.FASTOCTREE)
    # Each colour of the palette is the mean of its neighbours, which would tint the paper.
    palette = reduced.getpalette() or []
    reduced.putpalette([255 if level > 251 else level for level in palette])
    content = io.BytesIO()
    reduced.save(content, "PNG")
    source = f"data:image/png;base64,{base64.b64encode(content.getvalue()).decode()}"
    return {"src": source, "width": reduced.width, "height": reduced.height}


def winner_grids(winners: pd.DataFrame) -> dict[str, dict[str, dict[float, dict[Any, Any]]]]:
    """For each design: a line for each setting of the other axes, and in it the cells by R²."""
    grids: dict[str, dict[str, dict[float, dict[Any, Any]]]] = {}
    ordered = winners.sort_values(["ratio", "zeta", "grid", "n_source", "r2"])
    for cell in ordered.to_dict("records"):
        cell["decided"] = cell["lead"] - 1 > 2 * cell["mcse"]
        line = grids.setdefault(cell["design"], {}).setdefault(describe(cell, "design", "r2"), {})
        line[cell["r2"]] = cell
    return grids


def _overview(study: Settings, folder: Path) -> dict[str, Any] | None:
    if not compared(study):
        return None
    regrets = read_csv(folder / "tables" / "regret.csv")
    return {
        "table": regret.build_table(regrets, len(regret.HEADER)),
        "winners": winner_grids(read_csv(folder / "tables" / "winners.csv")),
    }


def _real(study: Settings, folder: Path) -> dict[str, Any] | None:
    if not (tasks := {name: TASKS[name] for name in real_tasks(study)}):
        return None
    return {"tasks": tasks, "table": real.build_table(read_csv(folder / "tables" / "real.csv"))}


def _pool_tables(study: Settings, folder: Path) -> list[dict[str, Any]]:
    elsewhere = [*simulated(study), *real_tasks(study)]
    pooled = {name: d for name, d in study["designs"].items() if name not in elsewhere}
    summary = read_csv(folder / "summary.csv")
    shown = []
    for name, design in pooled.items():
        notes = read_notes(folder / "pools" / name)
        rows = summary[summary["design"] == name]
        table = excess.build_table(rows, name, design["kind"], notes)
        national = excess.is_national(design["kind"], notes)
        shown.append({"design": name, "national": national, "table": table})
    return shown


def render(study: Settings, folder: Path) -> str:
    cases = read_csv(folder / "tables" / "claims.csv")
    entries = catalogue(study)
    return TEMPLATES.get_template("report.html.jinja").render(
        study=study,
        warnings=noise.warnings(dict(study)),
        grading=verdicts.GRADING,
        departure=verdicts.DEPARTURE,
        findings=verdicts.findings(cases),
        kliep_rules=KLIEP_RULES,
        pairs=verdicts.by_kliep_rule(cases),
        overview=_overview(study, folder),
        real=_real(study, folder),
        figures=entries,
        images={e.name: embedded(folder / "figures" / f"{e.name}.png") for e in entries},
        tables=_pool_tables(study, folder),
        provenance=json.loads((folder / "provenance.json").read_bytes()),
    )


def main(study: Settings, folder: Path) -> None:
    write_text(folder / "report.html", render(study, folder))


if __name__ == "__main__":
    job.run(main)
