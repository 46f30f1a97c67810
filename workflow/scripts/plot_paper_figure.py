from pathlib import Path

from hmmposthoc.analysis.write.drawing import read_drawing
from hmmposthoc.plots.figure_job import FigureJob
from hmmposthoc.plots.paper_figures import application_pages, simulation_pages
from hmmposthoc.plots.scenario_figure import illustration_figure
from hmmposthoc.study.config.scenario import Scenario
from hmmposthoc.study.paper import FIGURES, ILLUSTRATION, figure_title

job = FigureJob(snakemake)
number = int(snakemake.wildcards.number)
if FIGURES[number].applications:
    folders = [Path(path).parent for path in snakemake.input.analyses]
    job.save(application_pages(number, {folder.name: read_drawing(folder) for folder in folders}, job.appearance))
elif number == ILLUSTRATION:
    scenario = Scenario.model_construct(**job.points[0][0])
    settings = scenario.pools, scenario.tumour_fraction, scenario.group_size
    job.save(illustration_figure(job.table("loci"), *settings, figure_title(number)))
else:
    job.save(simulation_pages(number, job.points, job.table("summaries"), job.table("runs"), job.appearance))
