import re

from aiwma.names import short
from aiwma.study.cells import SHARED, chunk_of, folder_of, spell
from aiwma.study.fingerprint import code_hash


def one_of(values):
    return "|".join(re.escape(spell(value)) for value in values)


def family_of(name):
    """The function from a simulation job's wildcards to one of its sibling cells."""
    families = {folder_of(cell.key, SHARED): cell for cell in plan.cells(STUDY, name)}
    return lambda wildcards: families[folder_of(dict(wildcards.items(), design=name), SHARED)]


# One job writes the shards of all siblings, since they share their draws and their density ratio.
for name, design in STUDY["designs"].items():
    cell = family_of(name)
    job = folder_of({"design": name}, SHARED) + "/{chunk}"

    rule:
        name:
            f"simulate_{name}"
        input:
            pool_plan.paths(STUDY, name),
            WATCH,
        output:
            [f"{OUT}/shards/{folder}/{{chunk}}.parquet" for folder in plan.patterns(STUDY, name)],
        log:
            f"{OUT}/logs/simulate/{job}.log",
        benchmark:
            f"{OUT}/benchmarks/simulate/{job}.tsv"
        wildcard_constraints:
            zeta=one_of(design["zeta"]),
            n_source=one_of(design["n_source"]),
            ratio=one_of(map(short, design["ratios"])),
            chunk=r"\d+-\d+",
        priority: lambda w, cell=cell: int(plan.seconds(STUDY, cell(w)) * 1000)
        conda:
            ENV
        resources:
            mem_mb=scaled(600),
            runtime=scaled(lambda w, cell=cell: plan.minutes(STUDY, cell(w), chunk_of(w.chunk))),
        params:
            family=lambda w, cell=cell: cell(w).family,
            code=lambda w, cell=cell: code_hash(cell(w).kind, cell(w).ratio, cell(w).methods),
        shell:
            "python -P -m aiwma.study.chunk --family {params.family:q} --log {log:q} {output:q}"
            " > {log:q} 2>&1"
