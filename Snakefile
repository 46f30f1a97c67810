# The workflow is in workflow/Snakefile, where the Snakemake catalog looks for it.


include: "workflow/Snakefile"


# An included file cannot set the default target.
workflow.default_target = rules.all.rule.name
