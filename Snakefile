# The simulation study of "Handling covariate shift by model averaging". See README.md.

from pathlib import Path

ROOT = Path(workflow.basedir)


configfile: str(ROOT / "config/config.yaml")


include: "workflow/rules/common.smk"
include: "workflow/rules/pools.smk"
include: "workflow/rules/simulate.smk"
include: "workflow/rules/aggregate.smk"
include: "workflow/rules/real.smk"
include: "workflow/rules/tables.smk"
include: "workflow/rules/figures.smk"
include: "workflow/rules/report.smk"
include: "workflow/rules/reference.smk"
include: "workflow/rules/terminal.smk"


rule all:
    default_target: True
    input:
        f"{OUT}/summary.csv",
        FIGURES,
        TABLES,
        OWN_TABLES,
        f"{OUT}/report.html",


rule figures:
    input:
        FIGURES,


rule tables:
    input:
        TABLES,
        OWN_TABLES,
        REGRETS,


rule report:
    input:
        f"{OUT}/report.html",


rule natality:
    input:
        table_files("natality").values(),
