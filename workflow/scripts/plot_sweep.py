from hmmposthoc.plots.figure_job import FigureJob
from hmmposthoc.plots.sweep import curve_pages

job = FigureJob(snakemake)
job.save(curve_pages(job.points, job.table("summaries"), job.appearance))
