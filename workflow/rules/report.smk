report: "../report/workflow.rst"


CASES = f"{OUT}/tables/claims.csv"


rule claims:
    input:
        EXPONENT_CURVE,
        TABLES,
        stamp=STAMP,
        replications=f"{OUT}/replications.parquet",
    output:
        report(CASES, category="Verdicts"),
        report(f"{OUT}/verdicts.md", category="Verdicts"),
    log:
        f"{OUT}/logs/claims.log",
    benchmark:
        f"{OUT}/benchmarks/claims.tsv"
    conda:
        ENV
    resources:
        mem_mb=scaled(1000),
        runtime=scaled(10),
    params:
        code=sources("workflow.scripts.claims.judge"),
        folder=subpath(input.replications, parent=True),
    shell:
        "python -P -m workflow.scripts.claims.judge {input.stamp:q} {params.folder:q} 2> {log:q}"


rule report_page:
    input:
        CASES,
        FIGURES,
        REGRETS,
        TABLES,
        OWN_TABLES,
        f"{OUT}/provenance.json",
        stamp=STAMP,
        summary=f"{OUT}/summary.csv",
    output:
        report(f"{OUT}/report.html", category="Verdicts"),
    log:
        f"{OUT}/logs/report.log",
    benchmark:
        f"{OUT}/benchmarks/report.tsv"
    conda:
        ENV
    resources:
        mem_mb=scaled(600),
        runtime=scaled(10),
    params:
        code=sources("workflow.scripts.publish.report"),
        templates=TEMPLATES,
        folder=subpath(input.summary, parent=True),
    shell:
        "python -P -m workflow.scripts.publish.report {input.stamp:q} {params.folder:q} 2> {log:q}"
