from pathlib import Path

from hmmposthoc.analysis.write.drawing import read_drawing
from hmmposthoc.plots.figure_job import FigureJob
from hmmposthoc.reports.analysis_page import write_analysis_page, write_application_figures

job = FigureJob(snakemake)
drawing = read_drawing(Path(snakemake.input.summary).parent)
output = snakemake.output
write_application_figures(drawing, [output.png, output.pdf], output.intervals, job.appearance, job.origin)
write_analysis_page(drawing, output.page)
