"""Every rule starts here, and names its own file in scripts/ by the parameter `script`."""

from hmmposthoc.study.jobs.starting import start_job

start_job(snakemake)
