import json
import re
import sys

from snakemake.settings.types import DeploymentMethod

sys.path.insert(0, str(ROOT))

from aiwma.errors import plain_errors
from aiwma.study.cells import SHARED, folder_of, spell
from aiwma.study.fingerprint import sources
from workflow.scripts.planning import configuration, environment, noise, plan, pool_plan

WANTS_NATALITY = environment.wants_natality(workflow.remote_exec)
with plain_errors():
    STUDY = configuration.resolve(configuration.as_typed(workflow), WANTS_NATALITY)
if workflow.is_main_process:
    noise.warn(STUDY)

OUT = plan.folder(STUDY).as_posix()
ENV = str(ROOT / "environment.yml")
STAMP = f"{OUT}/config-{plan.study_hash(STUDY)}.json"

USES_CONDA = DeploymentMethod.CONDA in workflow.deployment_settings.deployment_method
PREAMBLE = environment.preamble(USES_CONDA)
shell.prefix("{PREAMBLE}")


def scaled(amount):
    """A resource that doubles with each retry. The amount may be a function of the wildcards."""
    return lambda w, attempt: (amount(w) if callable(amount) else amount) * 2 ** (attempt - 1)


def constant(value):
    """Hide a user's text from Snakemake, which would read its braces as wildcards."""
    return lambda wildcards: value


def force(files):
    """An input function that adds no file, but reruns the jobs that write these."""

    def no_files(wildcards):
        workflow.dag.forcefiles.update(map(str, files))
        return []

    return no_files


def flags(name, values):
    return constant([f"--{name}={value}" for value in values])


def one_of(values):
    return "|".join(re.escape(spell(value)) for value in values)


def family_of(name):
    """The function from a simulation job's wildcards to one of its sibling cells."""
    families = {folder_of(cell.key, SHARED): cell for cell in plan.cells(STUDY, name)}
    return lambda wildcards: families[folder_of(dict(wildcards.items(), design=name), SHARED)]


def table_files(name):
    return {end: f"{OUT}/tables/delta_tpe_{name}.{end}" for end in ("csv", "md", "tex")}


def outputs(jobs):
    return {Path(path) for job in jobs for path in job.output}
