from pathlib import Path

from hmmposthoc.analysis.write.drawing import read_drawing
from hmmposthoc.reports.analysis_page import write_analysis_page, write_application_figures

drawing, output = read_drawing(Path(snakemake.input.summary).parent), snakemake.output
write_application_figures(drawing, [output.png, output.pdf], output.intervals)
write_analysis_page(drawing, output.page)
