from hmmposthoc.plots.figure_job import FigureJob
from hmmposthoc.plots.scenario_figure import scenario_pages
from hmmposthoc.plots.sweep import risk_of

job = FigureJob(snakemake)
settings = job.points[0][0]
summary = job.table("summary")
runs = job.table("runs")
job.save(scenario_pages(summary, runs, risk_of(settings), settings.get("pools"), job.appearance))
