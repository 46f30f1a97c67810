import pandas as pd
from project import ROOT, Project


def test_harder_data(tmp_path):
    Project(tmp_path).run(ROOT / "config/examples/harder_data.yaml", "--config", "runs=3", "n_boot=10")
    results = tmp_path / "results" / "harder_data"
    summary = pd.read_csv(results / "tables" / "summary.csv")
    oracle = summary[summary["bound"] == "oracle"]
    assert summary["scenario"].nunique() == 5
    assert oracle["violation_rate"].isna().equals(oracle["scenario"].str.contains("autocorrelation-0.4"))
    assert summary.loc[summary["bound"] != "oracle", "delta_mean"].notna().all()
    for name in (*summary["scenario"], "student", "student/upper"):
        assert (results / "figures" / f"{name}.pdf").read_bytes().startswith(b"%PDF")
    assert (results / "report.html").read_text(encoding="utf-8").count('src="data:image/png') == 10
    assert set(pd.read_csv(results / "tables" / "claims.csv")["verdict"]) == {"not run"}
