import pandas as pd

from hmmposthoc.plots.figure_job import FigureJob
from hmmposthoc.plots.real_data import comparison_pages

job = FigureJob(snakemake)
job.save(comparison_pages(pd.read_csv(snakemake.input.table), job.settings["risks"]))
