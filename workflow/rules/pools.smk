from workflow.scripts.pools.kinds import KINDS

POOLED = [name for name, design in STUDY["designs"].items() if design["kind"] in KINDS]
# This stands for the user's files. Snakemake would judge those by their modification times, and
# take `<a>` in their names for a variable.
with plain_errors():
    WATCH = force([] if workflow.remote_exec else [*pool_plan.stale(STUDY, *POOLED)])


rule synthetic_births:
    output:
        temp(f"{OUT}/pools/{{design}}/synthetic_{{role,source|target}}.txt"),
    log:
        f"{OUT}/logs/synthetic_births/{{design}}_{{role}}.log",
    benchmark:
        f"{OUT}/benchmarks/synthetic_births/{{design}}_{{role}}.tsv"
    conda:
        ENV
    resources:
        mem_mb=scaled(600),
        runtime=scaled(5),
    params:
        seed=STUDY["seed"],
        records=pool_plan.SYNTHETIC_RECORDS,
    shell:
        "python -P -m workflow.scripts.pools.natality.synthetic"
        " {wildcards.role} {params.seed} {params.records} {output:q} 2> {log:q}"


# The size of a draw is never among the params: one more n_s must not rebuild a pool.
for name in POOLED:
    design, roles = STUDY["designs"][name], pool_plan.ROLES
    kind = KINDS[design["kind"]]
    # A cluster's node runs the one job that it is given, while others' files may be on their way.
    if not workflow.remote_exec:
        with plain_errors():
            roles = pool_plan.roles_to_build(STUDY, name, may_download=WANTS_NATALITY)

    if kind.joint:
        with plain_errors():
            options = kind.joint(name, STUDY)

        rule:
            name:
                f"pools_of_{name}"
            input:
                WATCH,
            output:
                source=pool_plan.path(STUDY, name, "source"),
                target=pool_plan.path(STUDY, name, "target"),
            log:
                f"{OUT}/logs/pools/{name}.log",
            benchmark:
                f"{OUT}/benchmarks/pools/{name}.tsv"
            conda:
                ENV
            resources:
                mem_mb=scaled(2000),
                runtime=scaled(10),
            params:
                reader=kind.readers[0],
                options=constant(json.dumps(options)),
                settings=pool_plan.settings_hash(STUDY, name, "source"),
            shell:
                "python -P -m workflow.scripts.pools.{params.reader}"
                " {params.options:q} {params.settings} {output:q} 2> {log:q}"

    for role in () if kind.joint else roles:
        files = pool_plan.files(STUDY, name, role)
        synthetic = [] if files else [f"{OUT}/pools/{name}/synthetic_{role}.txt"]

        rule:
            name:
                f"{role}_pool_of_{name}"
            input:
                WATCH,
                ancient(pool_plan.archives(STUDY, name, role)),
                synthetic,
            output:
                pool=pool_plan.path(STUDY, name, role),
                exclusions=f"{OUT}/pools/{name}/{role}_exclusions.csv",
            log:
                f"{OUT}/logs/pools/{name}_{role}.log",
            benchmark:
                f"{OUT}/benchmarks/pools/{name}_{role}.tsv"
            conda:
                ENV
            resources:
                mem_mb=scaled(1000),
                runtime=scaled(20),
                rows=pool_plan.rows_drawn(design, role),
            params:
                files=constant(files or synthetic),
                role=role,
                seed=STUDY["seed"],
                size=pool_plan.SIZE,
                settings=pool_plan.settings_hash(STUDY, name, role),
            shell:
                "python -P -m workflow.scripts.pools.natality.pool"
                " {params.role} {params.seed} {params.size} {resources.rows} {params.settings}"
                " {output:q} {params.files:q} 2> {log:q}"


# Defined only on request: Snakemake would otherwise run it whenever an archive is missing.
for number, archive in enumerate(pool_plan.downloads(STUDY) if WANTS_NATALITY else [], start=1):

    rule:
        name:
            f"download_{number}"
        output:
            archive,
        log:
            f"{OUT}/logs/download_{number}.log",
        localrule: True
        conda:
            ENV
        shell:
            "python -P -m workflow.scripts.pools.download {output:q} 2>&1 | tee {log:q}"
