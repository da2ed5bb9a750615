import re

from aiwma.names import short


def simulation(name):
    """Look up the family of sibling cells that a job's wildcards stand for."""
    families = {plan.family_folder(cell): cell for cell in plan.cells(STUDY, name)}
    return lambda w: families[f"design={name}/zeta={w.zeta}/n_source={w.n_source}/ratio={w.ratio}"]


def one_of(values):
    return "|".join(re.escape(spell(value)) for value in values)


def minutes(cell):
    """Ten times the expected time of a chunk, doubled with each retry."""
    return lambda w, attempt: scaled(5 + int(plan.seconds(cell(w)) * len(chunk_of(w.chunk)) / 6))(
        w, attempt
    )


# One job writes the shards of all siblings, since they share their draws and their density ratio.
for name, design in STUDY["designs"].items():
    cell = simulation(name)
    job = f"design={name}/zeta={{zeta}}/n_source={{n_source}}/ratio={{ratio}}/{{chunk}}"

    rule:
        name:
            f"simulate_{name}"
        input:
            pool_plan.paths(STUDY, name),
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
        priority: lambda w, cell=cell: int(plan.seconds(cell(w)) * 1000)
        conda:
            ENV
        resources:
            mem_mb=scaled(600),
            runtime=minutes(cell),
        params:
            family=lambda w, cell=cell: cell(w).family,
            code=lambda w, cell=cell: code_hash(cell(w).kind, cell(w).ratio, cell(w).methods),
        shell:
            "python -P -m aiwma.study.chunk --family {params.family:q} --log {log:q} {output:q}"
            " > {log:q} 2>&1"
