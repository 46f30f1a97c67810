from hmmposthoc.plots.figure_job import FigureJob
from hmmposthoc.plots.sweep import side_by_side_pages

job = FigureJob(snakemake)
summary = job.table("summaries")
runs = job.table("runs")
for view, *paths in zip(snakemake.params.views, snakemake.output.png, snakemake.output.pdf, strict=True):
    job.save(side_by_side_pages(job.points, summary, runs, view, job.appearance), paths)
