from hmmposthoc.plots.figure_job import FigureJob
from hmmposthoc.plots.real_data import cohort_pages

job = FigureJob(snakemake)
job.save(cohort_pages(job.points, job.table("summaries"), job.appearance))
