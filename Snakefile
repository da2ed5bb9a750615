# The simulation study of "Handling covariate shift by model averaging". See README.md.

import atexit
import sys
from pathlib import Path

ROOT = Path(workflow.basedir)


configfile: str(ROOT / "config/config.yaml")


include: "workflow/rules/common.smk"
include: "workflow/rules/pools.smk"
include: "workflow/rules/simulate.smk"
include: "workflow/rules/aggregate.smk"
include: "workflow/rules/figures.smk"
include: "workflow/rules/report.smk"
include: "workflow/rules/reference.smk"


from workflow.scripts.planning import noise

# Once before the jobs, and once more after their log has scrolled it away.
for warning in noise.warnings(STUDY) if workflow.is_main_process else []:
    print(f"warning: {warning}", file=sys.stderr)
    atexit.register(print, f"warning: {warning}", file=sys.stderr)


rule all:
    default_target: True
    input:
        f"{OUT}/summary.csv",
        FIGURES,
        TABLES,
        f"{OUT}/report.html",


rule figures:
    input:
        FIGURES,


rule tables:
    input:
        TABLES,
        REGRETS,


rule report:
    input:
        f"{OUT}/report.html",


rule natality:
    input:
        table_files("natality").values(),
