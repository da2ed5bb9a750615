"""Write the regret overview and the winner of each cell."""

from pathlib import Path

import pandas as pd

from aiwma.names import label
from workflow.scripts import job
from workflow.scripts.analysis.cell_means import read_cells
from workflow.scripts.analysis.regret import overview
from workflow.scripts.analysis.results import with_error, write_csv
from workflow.scripts.planning.contents import Settings
from workflow.scripts.tables.table import Entry, Panel, Row, Table

CAPTION = (
    "A method's regret in a cell is its mean TEPE over the least mean TEPE among the paper's "
    "methods there (among all, if it has none of those), so only a further method can fall under "
    "1. Monte Carlo standard errors are in brackets. Where designs are pooled, each counts equally."
)
HEADER = ("Method", "Geometric mean", "Worst cell", "Cells won", "Where it is worst")


def build_table(regrets: pd.DataFrame, columns: int = 4) -> Table:
    """A panel for each design, under the first columns of HEADER: the last needs a wide page."""
    panels: dict[str, Panel] = {}
    for row in regrets.to_dict("records"):
        texts = [
            label(row["method"]),
            with_error(row["geometric_mean"], row["geometric_mean_mcse"]),
            with_error(row["worst"], row["worst_mcse"]),
            f"{row['wins']} of {row['cells']}",
            row["worst_cell"],
        ]
        panel = panels.setdefault(row["design"], Panel(row["design"], [], page=row["design"]))
        panel.rows.append(Row([Entry(text) for text in texts[:columns]]))
    return Table(CAPTION, HEADER[:columns], "lrrrl"[:columns], list(panels.values()))


def main(study: Settings, replications: Path, tables: Path) -> None:
    regrets, winners = overview(study, read_cells(replications))
    write_csv(tables / "regret.csv", regrets)
    write_csv(tables / "winners.csv", winners)
    build_table(regrets).write(tables / "regret")


if __name__ == "__main__":
    job.run(main)
