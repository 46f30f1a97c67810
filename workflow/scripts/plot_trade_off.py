from hmmposthoc.plots.figure_job import FigureJob
from hmmposthoc.plots.methods import trade_off_pages
from hmmposthoc.storage.files import read_json

job = FigureJob(snakemake)
job.save(trade_off_pages(job.table("summaries"), read_json(snakemake.input.manifest), job.appearance))
