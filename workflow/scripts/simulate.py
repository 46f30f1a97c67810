from hmmposthoc.storage.files import write_arrays
from hmmposthoc.study.stages.job import failure_notes, provenance_of, runs_of, scenario_of, supervisor_of
from hmmposthoc.study.stages.simulate_stage import simulate

provenance = provenance_of(snakemake)
supervisor = supervisor_of(snakemake)
data = simulate(scenario_of(snakemake), runs_of(snakemake), snakemake.input.files, True, supervisor)
notes = failure_notes(supervisor, "errors" in data and all(data["errors"]))
write_arrays(snakemake.output.data, notes | provenance, **data)
