"""The record of an analysis, and what its page may show of it."""

import html
import json
from pathlib import Path

import numpy as np
import pandas as pd

from hmmposthoc.analysis.record import Record
from hmmposthoc.analysis.write import wording

STORED = Path(__file__).parents[1] / "released/second/results/second/applications/own/analysis.json"


def test_a_stored_record_loses_and_gains_no_key():
    stored = json.loads(STORED.read_text())
    record = Record.model_validate(stored)
    assert record.as_dict() == stored
    assert record.predates_selecting and record.ordered and record.findings == []


def test_the_released_wording_still_takes_a_dictionary():
    stored = json.loads(STORED.read_text())
    rows = wording.shown_rows(pd.DataFrame(stored["bounds"]), stored)
    assert "90% confidence" in wording.headline(rows, summary=stored)
    assert wording.has_confidence("calibrated_upper", stored) and not wording.has_confidence("boot3", stored)


def test_the_released_wording_needs_only_the_keys_that_it_reads():
    row = {"policy": "a", "bound": "calibrated", "fdr_estimate": 0.02, "size": 9, "lower": 0.0, "upper": 0.034}
    shown = wording.readable(pd.DataFrame([row]), {"recommended": "calibrated"})
    assert shown["estimated false"].tolist() == ["2.0%"]


def test_files_of_one_name_stay_apart_without_their_folders():
    files = {"file": "/home/me/a/x.csv", "samples": "../b/x.csv", "bed": "here/r.bed", "manifest": "/home/me/m.csv"}
    record = Record.model_validate(json.loads(STORED.read_text()) | {"options": files}).without_folders()
    assert record.options == {"file": "a/x.csv", "samples": "b/x.csv", "bed": "here/r.bed", "manifest": "m.csv"}


def test_the_page_has_each_warning_once_and_no_folder(cli, tmp_path):
    folder = tmp_path / "confidential"
    folder.mkdir()
    names = [f"g{k}" for k in range(1000)]
    z = np.random.default_rng(1).normal(0, 1.6, 1000)
    pd.DataFrame({"name": names, "z": z}).to_csv(folder / "z.csv", index=False)
    pd.DataFrame({"name": names, "chromosome": 1, "position": range(1, 1001)})[1:].to_csv(folder / "m.csv", index=False)
    (folder / "sets.gmt").write_text("\t".join(["set", "", *names[:100]]))
    files = folder / "z.csv", "--manifest", folder / "m.csv", "--gene-sets", folder / "sets.gmt"
    assert cli("bounds", *files, "--output", "out")[0] == 0
    record = json.loads(Path("out/analysis.json").read_text())
    page = html.unescape(Path("out/report.html").read_text(encoding="utf-8"))
    assert record["doubts"] and any(str(folder) in message for message in record["warnings"])
    assert "confidential" not in page and "z.csv" in page
    assert {page.count(message.replace(f"{folder}/", "")) for message in record["warnings"]} == {1}
