rule study_report:
    """One self-contained page."""
    localrule: True
    input:
        rules.study_tables.output,
        rules.claims.output,
        figures=plan.figures(),
    output:
        plan.path("report.html"),
    log:
        plan.path("logs/study_report.log"),
    params:
        folder=plan.folder,
        code=plan.code("study_report"),
    conda:
        ENVIRONMENT
    script:
        "../scripts/study_report.py"


rule docs:
    """Write the study's figures and tables into the manual."""
    localrule: True
    input:
        rules.study_report.output,
    output:
        touch(plan.path("logs/docs.written")),
    log:
        plan.path("logs/docs.log"),
    params:
        folder=plan.folder,
        docs="docs",
        code=plan.code("docs"),
    conda:
        ENVIRONMENT
    script:
        "../scripts/docs.py"
