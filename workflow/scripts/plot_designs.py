from hmmposthoc.plots.figure_job import FigureJob
from hmmposthoc.plots.real_data import design_pages

job = FigureJob(snakemake)
job.save(design_pages(job.points, job.table("summaries")))
