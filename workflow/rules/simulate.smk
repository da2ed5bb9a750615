from aiwma.names import short
from aiwma.study.cells import chunk_of
from aiwma.study.fingerprint import code_hash

# One job writes the shards of all siblings, since they share their draws and their density ratio.
for name, design in STUDY["designs"].items():
    cell = family_of(name)
    job = folder_of({"design": name}, SHARED)

    rule:
        name:
            f"simulate_{name}"
        input:
            pool_plan.paths(STUDY, name),
            WATCH,
        output:
            [f"{OUT}/shards/{folder}/{{chunk}}.parquet" for folder in plan.patterns(STUDY, name)],
        log:
            f"{OUT}/logs/simulate/{job}/{{chunk}}.log",
        benchmark:
            f"{OUT}/benchmarks/simulate/{job}/{{chunk}}.tsv"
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
