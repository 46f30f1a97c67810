from hmmposthoc.storage.files import read_arrays, write_arrays
from hmmposthoc.study.stages.job import failure_notes, provenance_of, runs_of, scenario_of, supervisor_of
from hmmposthoc.study.stages.select_stage import select_runs

provenance = provenance_of(snakemake)
supervisor = supervisor_of(snakemake)
data = read_arrays(snakemake.input.data)
fits = read_arrays(snakemake.input.fits)
selections = select_runs(scenario_of(snakemake), runs_of(snakemake), data, fits, supervisor)
notes = failure_notes(supervisor, any(map(all, selections["errors"].T)))
write_arrays(snakemake.output.masks, notes | provenance, **selections)
