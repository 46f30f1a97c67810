from hmmposthoc.plots.figure_job import FigureJob
from hmmposthoc.plots.sweep import map_pages

job = FigureJob(snakemake)
job.save(map_pages(job.points, job.table("summaries"), job.appearance))
