import json
import os
import re
import sys

from snakemake.cli import parse_args

sys.path.insert(0, str(ROOT))

from aiwma.errors import plain_errors
from aiwma.names import short
from aiwma.study.cells import chunk_of, spell
from aiwma.study.fingerprint import code_hash, sources
from workflow.scripts import configuration, plan, pool_plan

# A Snakefile is not told its targets. The parser tells this one from a folder of the same name.
WANTS_NATALITY = "natality" in sys.argv and "natality" in parse_args(sys.argv[1:])[1].targets
# A cluster's node reads this file again, with other arguments, and must find the same study.
WITH_NATALITY = WANTS_NATALITY or (workflow.remote_exec and bool(os.getenv("AIWMA_WITH_NATALITY")))

with plain_errors():
    STUDY = configuration.resolve(configuration.as_typed(workflow), WITH_NATALITY)

OUT = plan.folder(STUDY).as_posix()
ENV = str(ROOT / "environment.yml")
STAMP = f"{OUT}/config-{plan.study_hash(STUDY)}.json"

# Snakemake notices changed settings only through its records in .snakemake/. This file is as old
# as they are, so their loss renews the stamp, and the summary then checks every shard itself.
RECORDS_BEGAN = Path(".snakemake/began")
if not RECORDS_BEGAN.exists():
    RECORDS_BEGAN.parent.mkdir(exist_ok=True)
    RECORDS_BEGAN.touch()

os.environ.update(
    # Jobs import this copy of the code, with the Python that runs Snakemake.
    PYTHONPATH=os.pathsep.join(filter(None, [str(ROOT), os.getenv("PYTHONPATH")])),
    PATH=os.pathsep.join([str(Path(sys.executable).parent), os.getenv("PATH", os.defpath)]),
    PYTHONUTF8="1",
    AIWMA_WITH_NATALITY="1" if WITH_NATALITY else "",
    # Or glibc hands freed arrays back to the kernel, and page faults take a quarter of a job.
    MALLOC_TOP_PAD_=os.getenv("MALLOC_TOP_PAD_", str(2**26)),
)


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


def family_of(name):
    """The function from a simulation job's wildcards to one of its sibling cells."""
    families = {plan.family_folder(cell): cell for cell in plan.cells(STUDY, name)}
    return lambda w: families[f"design={name}/zeta={w.zeta}/n_source={w.n_source}/ratio={w.ratio}"]


def minutes(family):
    """Five minutes plus ten times a chunk's expected time."""

    def resource(wildcards, attempt):
        expected = plan.seconds(family(wildcards)) * len(chunk_of(wildcards.chunk))
        return scaled(5 + round(10 * expected / 60))(wildcards, attempt)

    return resource


def table_files(name):
    return {end: f"{OUT}/tables/delta_tpe_{name}.{end}" for end in ("csv", "md", "tex")}
