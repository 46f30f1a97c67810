rule aggregate:
    """Join a scenario's batches, and summarise them."""
    input:
        bounds=plan.batch_files("bounds.parquet"),
        attempts=plan.batch_files("attempts.parquet"),
        fits=plan.batch_files("fits.parquet"),
        stale=origins.stage_trigger("aggregate"),
    output:
        runs=plan.path("scenarios/{scenario}/runs.parquet"),
        fits=plan.path("scenarios/{scenario}/fits.parquet"),
        attempts=plan.path("scenarios/{scenario}/attempts.parquet"),
        summary=plan.path("scenarios/{scenario}/summary.parquet"),
        fit_summary=plan.path("scenarios/{scenario}/fit_summary.parquet"),
    log:
        plan.path("logs/aggregate/{scenario}.log"),
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        login_cores=1,
    params:
        settings=plan.stage_settings("bound"),
        origins=origins.of_stage("aggregate"),
    script:
        "../scripts/aggregate.py"


rule study_tables:
    """The tables of the whole study."""
    input:
        plan.each("scenarios/{}/summary.parquet", plan.scenarios),
        plan.each("scenarios/{}/fit_summary.parquet", plan.scenarios),
        plan.each("comparisons/{}.parquet", plan.comparisons),
        stale=origins.trigger("tables/study.json"),
    output:
        summary=report(plan.path("tables/summary.csv"), caption="../report/summary.rst", category="Tables"),
        fits=plan.path("tables/fits.csv"),
        contrasts=plan.path("tables/contrasts.csv"),
        failures=plan.path("tables/failures.csv"),
        timings=plan.path("tables/timings.csv"),
        pools=plan.path("tables/pool_agreement.csv"),
        comparisons=plan.path("tables/comparisons.csv"),
        manifest=plan.path("tables/study.json"),
    log:
        plan.path("logs/study_tables.log"),
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        login_cores=1,
    params:
        manifest=plan.manifest,
        code=plan.code("study_tables"),
    script:
        "../scripts/study_tables.py"


rule claims:
    """Check the paper's claims against the results."""
    input:
        rules.study_tables.output.manifest,
        plan.each("scenarios/{}/runs.parquet", plan.scenarios),
        plan.each("applications/{}/analysis.json", plan.applications),
    output:
        claims=report(plan.path("tables/claims.csv"), caption="../report/claims.rst", category="Tables"),
        findings=plan.path("tables/findings.csv"),
        readings=plan.path("tables/readings.csv"),
    log:
        plan.path("logs/claims.log"),
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        login_cores=1,
    params:
        code=plan.code("claims"),
    script:
        "../scripts/claims.py"
