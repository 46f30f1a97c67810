# Reproduce the paper, or run your own study: see README.md and config/README.md.


include: "workflow/rules/setup.smk"
include: "workflow/rules/data.smk"
include: "workflow/rules/simulate.smk"
include: "workflow/rules/fit.smk"
include: "workflow/rules/select.smk"
include: "workflow/rules/bound.smk"
include: "workflow/rules/aggregate.smk"
include: "workflow/rules/plot.smk"
include: "workflow/rules/report.smk"


report: "workflow/report/study.rst"


rule all:
    """Everything whose data is at hand. Never needs a network."""
    default_target: True
    input:
        rules.study_report.output,


rule everything:
    """The same, after downloading the public data sets that are missing."""
    input:
        rules.all.input,


rule tables:
    """The tables alone, without figures."""
    input:
        rules.study_tables.output,
        rules.claims.output,
