# The workflow is in workflow/Snakefile, where the Snakemake catalog looks for it.


include: "workflow/Snakefile"
