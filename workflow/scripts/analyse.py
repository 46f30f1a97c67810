import json
from dataclasses import replace
from pathlib import Path

from hmmposthoc.analysis.bound.run import analyse
from hmmposthoc.analysis.options import AnalysisOptions
from hmmposthoc.analysis.write.drawing import write_drawing
from hmmposthoc.analysis.write.outputs import drawing_of, write_tables

settings, folder = json.loads(snakemake.params.settings), Path(snakemake.output.summary).parent
analysis = analyse(AnalysisOptions(**settings["options"]), print, settings["public_files"], snakemake.threads)
write_tables(replace(analysis, summary={"origin": snakemake.params.origin} | analysis.summary), folder)
write_drawing(drawing_of(analysis), folder)
