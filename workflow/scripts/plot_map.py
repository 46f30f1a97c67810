from hmmposthoc.plots.calibration import map_pages
from hmmposthoc.plots.figure_job import FigureJob

job = FigureJob(snakemake)
job.save(map_pages(job.points, job.table("summaries"), job.appearance))
