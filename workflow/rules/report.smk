rule study_report:
    """One self-contained page."""
    input:
        rules.study_tables.output,
        rules.claims.output,
        figures=plan.figures,
    output:
        plan.path("report.html"),
    log:
        plan.path("logs/study_report.log"),
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        login_cores=1,
    params:
        script="study_report",
        code=plan.code("study_report"),
    script:
        "../start_job.py"


rule docs:
    """Write the study's figures and tables into the manual. Always runs, since the pages are edited by hand too."""
    input:
        rules.study_report.output,
    log:
        plan.path("logs/docs.log"),
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        login_cores=1,
    params:
        script="docs",
        docs="docs",
    script:
        "../start_job.py"
