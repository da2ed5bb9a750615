import json
import os
import sys

from snakemake.cli import parse_args

sys.path.insert(0, str(ROOT))

from aiwma.errors import plain_errors
from aiwma.study.cells import chunk_name, chunk_of, spell
from aiwma.study.fingerprint import code_hash, sources
from workflow.scripts import configuration, plan

# A Snakefile is not told its targets. The parser tells this one from a folder of the same name.
WANTS_NATALITY = "natality" in sys.argv and "natality" in parse_args(sys.argv[1:])[1].targets

with plain_errors():
    STUDY = configuration.resolve(config, WANTS_NATALITY)

OUT = plan.folder(STUDY).as_posix()
ENV = str(ROOT / "environment.yml")
# Without .snakemake/ nothing else would show that the settings or the code have changed.
STAMP = f"{OUT}/config-{plan.study_hash(STUDY)}.json"

# Jobs import this copy of the code, with the Python that runs Snakemake.
os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, [str(ROOT), os.getenv("PYTHONPATH")]))
os.environ["PATH"] = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
os.environ["PYTHONUTF8"] = "1"
# glibc otherwise hands freed arrays back to the kernel, and page faults take a quarter of a job.
os.environ.setdefault("MALLOC_TOP_PAD_", str(2**26))


def scaled(amount):
    """A resource that doubles with each retry."""
    return lambda wildcards, attempt: amount * 2 ** (attempt - 1)


rule stamp:
    output:
        STAMP,
    log:
        f"{OUT}/logs/stamp.log",
    localrule: True
    conda:
        ENV
    params:
        study=lambda wildcards: json.dumps(STUDY),
    shell:
        "python -P -m workflow.scripts.stamp {params.study:q} {output:q} 2> {log:q}"
