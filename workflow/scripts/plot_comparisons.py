import pandas as pd

from hmmposthoc.plots.comparison_figure import comparisons_figure
from hmmposthoc.plots.style import save

save(comparisons_figure(pd.read_csv(snakemake.input.table)), *snakemake.output)
