POOLED = [name for name in STUDY["designs"] if pool_plan.paths(STUDY, name)]
TABLES = [path for name in POOLED for path in table_files(name).values()]


rule stamp:
    input:
        RECORDS_BEGAN,
    output:
        STAMP,
    log:
        f"{OUT}/logs/stamp.log",
    localrule: True
    conda:
        ENV
    params:
        study=constant(json.dumps(STUDY)),
    shell:
        "python -P -m workflow.scripts.stamp {params.study:q} {output:q} 2> {log:q}"


rule summary:
    input:
        lambda wildcards: plan.shards(STUDY, *STUDY["run"]),
        stamp=STAMP,
    output:
        replications=f"{OUT}/replications.parquet",
        summary=f"{OUT}/summary.csv",
    log:
        f"{OUT}/logs/summary.log",
    benchmark:
        f"{OUT}/benchmarks/summary.tsv"
    conda:
        ENV
    resources:
        mem_mb=scaled(1000),
        runtime=scaled(20),
    params:
        code=sources("workflow.scripts.aggregate"),
    shell:
        "python -P -m workflow.scripts.aggregate {input.stamp:q} {output:q} 2> {log:q}"


# A table needs only its own design's shards, so `snakemake natality` simulates nothing else.
for name in POOLED:

    rule:
        name:
            f"table_of_{name}"
        input:
            plan.shards(STUDY, name),
            stamp=STAMP,
        output:
            **{
                end: report(path, category="Tables", subcategory=name)
                for end, path in table_files(name).items()
            },
        log:
            f"{OUT}/logs/table_of_{name}.log",
        benchmark:
            f"{OUT}/benchmarks/table_of_{name}.tsv"
        conda:
            ENV
        resources:
            mem_mb=scaled(600),
            runtime=scaled(10),
        params:
            design=name,
            code=sources("workflow.scripts.delta_tpe"),
        shell:
            "python -P -m workflow.scripts.delta_tpe {input.stamp:q} {params.design:q}"
            " {output.csv:q} 2> {log:q}"


rule provenance:
    input:
        f"{OUT}/summary.csv",
        stamp=STAMP,
    output:
        f"{OUT}/provenance.json",
    log:
        f"{OUT}/logs/provenance.log",
    localrule: True
    conda:
        ENV
    shell:
        "python -P -m workflow.scripts.provenance {input.stamp:q} {output:q} 2> {log:q}"
