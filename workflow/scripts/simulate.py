from hmmposthoc.storage.files import write_arrays
from hmmposthoc.study.generators.simulation import simulate
from hmmposthoc.study.stages.job import failure_notes, provenance_of, runs_of, scenario_of, supervisor_of

provenance = provenance_of(snakemake)
supervisor = supervisor_of(snakemake)
data = simulate(scenario_of(snakemake), runs_of(snakemake), snakemake.input.files, True, supervisor)
notes = failure_notes(supervisor, "errors" in data and all(data["errors"]))
write_arrays(snakemake.output.data, notes | provenance, **data)
