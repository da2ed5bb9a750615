import json
import os
import re
import sys

from snakemake.cli import parse_args
from snakemake.settings.types import DeploymentMethod

sys.path.insert(0, str(ROOT))

from aiwma.errors import plain_errors
from aiwma.names import short
from aiwma.study.cells import spell
from aiwma.study.fingerprint import code_hash, sources
from workflow.scripts.planning import configuration, environment, plan, pool_plan

# A Snakefile is not told its targets. The parser tells this one from a folder of the same name.
WANTS_NATALITY = "natality" in sys.argv and "natality" in parse_args(sys.argv[1:])[1].targets
# A cluster's node reads this file again, with other arguments, and must find the same study.
WITH_NATALITY = WANTS_NATALITY or (workflow.remote_exec and bool(os.getenv("AIWMA_WITH_NATALITY")))

with plain_errors():
    STUDY = configuration.resolve(configuration.as_typed(workflow), WITH_NATALITY)

OUT = plan.folder(STUDY).as_posix()
ENV = str(ROOT / "environment.yml")
STAMP = f"{OUT}/config-{plan.study_hash(STUDY)}.json"

os.environ["AIWMA_WITH_NATALITY"] = "1" if WITH_NATALITY else ""

USES_CONDA = DeploymentMethod.CONDA in workflow.deployment_settings.deployment_method
PREAMBLE = environment.preamble(USES_CONDA)
shell.prefix("{PREAMBLE}")


def scaled(amount):
    """A resource that doubles with each retry."""
    return lambda wildcards, attempt: amount * 2 ** (attempt - 1)


def constant(value):
    """Hide a user's text from Snakemake, which would read its braces as wildcards."""
    return lambda wildcards: value


def flags(name, values):
    return constant([f"--{name}={value}" for value in values])


def one_of(values):
    return "|".join(re.escape(spell(value)) for value in values)


def table_files(name):
    return {end: f"{OUT}/tables/delta_tpe_{name}.{end}" for end in ("csv", "md", "tex")}
