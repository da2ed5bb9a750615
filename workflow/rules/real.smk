# One table for all the real tasks.
REAL_FILES = [f"{OUT}/tables/real.{end}" for end in ("csv", "md", "tex")]
REAL = REAL_FILES if real_tasks(STUDY) else []
TABLES += REAL


rule real_table:
    input:
        stamp=STAMP,
        replications=f"{OUT}/replications.parquet",
    output:
        [report(path, category="Tables", subcategory="real tasks") for path in REAL_FILES],
    log:
        f"{OUT}/logs/real_table.log",
    benchmark:
        f"{OUT}/benchmarks/real_table.tsv"
    conda:
        ENV
    resources:
        mem_mb=scaled(600),
        runtime=scaled(10),
    params:
        code=sources("workflow.scripts.tables.real"),
        templates=TEMPLATES,
        stem=subpath(output[0], strip_suffix=".csv"),
    shell:
        "python -P -m workflow.scripts.tables.real {input:q} {params.stem:q} 2> {log:q}"
