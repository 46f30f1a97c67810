import pandas as pd

from hmmposthoc.plots.comparison_figure import comparison_pages
from hmmposthoc.plots.figure_job import FigureJob

job = FigureJob(snakemake)
job.save(comparison_pages(pd.read_csv(snakemake.input.table)))
