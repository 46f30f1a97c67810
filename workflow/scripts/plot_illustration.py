from hmmposthoc.plots.figure_job import FigureJob
from hmmposthoc.plots.scenario_figure import illustration_figure
from hmmposthoc.study.config.scenario import Scenario

job = FigureJob(snakemake)
scenario = Scenario.model_construct(**job.points[0][0])
job.save(illustration_figure(job.table("loci"), scenario.pools, scenario.tumour_fraction, scenario.group_size))
