OWN_TABLES = [
    f"{OUT}/tables/{name}.{end}" for name in STUDY.get("tables", {}) for end in ("csv", "md", "tex")
]

if OWN_TABLES:

    rule own_tables:
        input:
            stamp=STAMP,
            summary=f"{OUT}/summary.csv",
        output:
            [report(path, category="Tables") for path in OWN_TABLES],
        log:
            f"{OUT}/logs/own_tables.log",
        benchmark:
            f"{OUT}/benchmarks/own_tables.tsv"
        conda:
            ENV
        resources:
            mem_mb=scaled(600),
            runtime=scaled(10),
        params:
            code=sources("workflow.scripts.tables.estimates"),
            templates=TEMPLATES,
            folder=subpath(input.summary, parent=True),
        shell:
            "python -P -m workflow.scripts.tables.estimates"
            " {input.stamp:q} {params.folder:q} 2> {log:q}"
