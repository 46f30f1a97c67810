"""What happens before any job runs."""

import socket

from project import ROOT, Project


def test_a_bad_config_stops_with_one_message(tmp_path):
    output = Project(tmp_path).run({"scenarios": [{"name": "a", "polices": []}]}, succeeds=False)
    assert output.count("scenarios[0] (a): unknown key 'polices' (did you mean 'policies'?)") == 1
    assert not (tmp_path / "results").exists()


def test_without_data_it_names_what_it_leaves_out_and_loads_nothing_heavy(tmp_path):
    project = Project(tmp_path)
    project.environment["PYTHONPROFILEIMPORTTIME"] = "1"
    output = project.run(ROOT / "config/quick.yaml", "--dry-run")
    assert "Left out influenza" in output and "./run snakemake everything --configfile" in output
    assert "rule download" not in output and "lognormal_tumour_fraction-0.3.png" in output
    imported = {line.rsplit("|", 1)[1].strip() for line in output.splitlines() if line.startswith("import time")}
    assert "hmmposthoc.study.plan" in imported and not imported & {"numba", "matplotlib"}


def test_everything_tries_to_download(tmp_path):
    project = Project(tmp_path)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        address = f"http://127.0.0.1:{silent.getsockname()[1]}"
        project.environment |= {"HMMPOSTHOC_DATA_URL": address, "no_proxy": "127.0.0.1"}
        config = {"applications": [{"name": "flu", "dataset": "influenza"}]}
        output = project.run(config, "everything", "--cores", 1, succeeds=False)
    assert f"Get it from {address}" in output and "save it as data/ili_fr.csv" in output
    assert [path.name for path in (tmp_path / "data").iterdir()] == ["ili_fr.csv.log"]
