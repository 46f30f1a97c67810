"""One cohort, saved in the ways that people save it, gives one answer."""

import io
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import hmmposthoc as hp
from hmmposthoc.readers.ranges import chromosome_keys

RNG = np.random.default_rng(0)
NAMES = [f"S{k:02}" for k in range(14)]
STATUS = RNG.permutation(["case", "control"] * 7)
PLACES = pd.DataFrame({"chromosome": np.repeat([1, 2], 60), "position": np.tile(np.arange(1, 61) * 1000, 2)})
PROBES = [f"cg{k:08}" for k in RNG.permutation(9000)[:120]]
VALUES = pd.DataFrame(RNG.normal(size=(120, 14)) + 3 * np.outer(np.arange(120) // 20 == 1, STATUS == "case")).round(3)
VALUES = VALUES.set_axis(NAMES, axis=1)
MATRIX, SHEET = PLACES.join(VALUES), pd.DataFrame({"sample": NAMES, "status": STATUS})
BY_PROBE = VALUES.set_axis(PROBES).rename_axis("ID_REF").sort_index()
MANIFEST = PLACES.assign(name=PROBES, gene=["TP53;TP53" if k // 20 == 1 else "" for k in range(120)])
EXPECTED = hp.wilcoxon_statistics(VALUES.loc[:, STATUS == "case"], VALUES.loc[:, STATUS != "case"])
QUICK = ("--permutations", 99, "--bound", "recommended")


def text(table, **options):
    return table.to_csv(**{"index": False} | options)


@pytest.fixture
def analyse(cli):
    def run(matrix=MATRIX, sheet=SHEET, *flags, manifest=None, name="matrix.txt"):
        """The table of positions, or the error."""
        for path, content in ((name, matrix), ("sheet.txt", sheet), ("manifest.txt", manifest)):
            if content is not None:
                Path(path).write_text(content if isinstance(content, str) else text(content))
        files = ["--samples", "sheet.txt"] * (sheet is not None) + ["--manifest", "manifest.txt"] * (
            manifest is not None
        )
        status, run.output, run.messages = cli(
            "bounds", name, *files, "--group", "status", *QUICK, *flags, "--output", "out"
        )
        return run.messages if status else pd.read_csv("out/positions.csv")

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("hmmposthoc.reports.analysis_page.write_analysis_page", lambda *_: None)
        yield run


def assert_right(found):
    assert not isinstance(found, str), found
    assert found["statistic"].to_numpy() == pytest.approx(EXPECTED)
    assert found["position"].tolist() == PLACES["position"].tolist()


def renamed(pattern):
    return PLACES.join(VALUES.rename(columns=pattern.format))


def placed(pattern):
    return VALUES.set_axis([pattern.format(*place) for place in PLACES.to_numpy()])


SENTRIX = SHEET.assign(Sentrix_ID=2003 + np.arange(14) // 8, Sentrix_Position=[f"R0{k % 8}C01" for k in range(14)])
CD = [f"CD{k}+" for k in range(14)]
SAVED = {
    "empty corners": (
        text(MATRIX.set_axis(PROBES), index=True),
        text(SHEET.set_index("sample").rename_axis(None), index=True),
    ),
    "empty corner, last": (MATRIX.assign(**{"": PROBES}), SHEET),
    "samples as rows, named last": (text(placed("{}:{}").T.assign(sample=NAMES)), SHEET),
    "R's write.csv": (text(MATRIX, index=True, quoting=2), text(SHEET, index=True, quoting=2)),
    "R's names": (PLACES.join(VALUES.set_axis([name[:-1] + "." for name in CD], axis=1)), SHEET.assign(sample=CD)),
    "plus and minus": (MATRIX, SHEET.replace({"case": "+", "control": "-"})),
    "None and null": (MATRIX, SHEET.replace({"case": "None", "control": "null"})),
    "GenomeStudio": (renamed("{}.AVG_Beta").join((0 * VALUES).add_suffix(".Detection Pval")), SHEET),
    "file names": (renamed("{}.CEL.gz"), SHEET),
    "Illumina's sheet": (
        PLACES.join(VALUES.set_axis([f"X{a}_{b}" for a, b in SENTRIX.iloc[:, 2:].to_numpy()], axis=1)),
        "[Header],,,\nDate,today,,\n[Data],,,\n" + text(SENTRIX),
    ),
    **{pattern: (text(placed(pattern), index=True), SHEET) for pattern in ("chr{}:{}", "{}_{}", "chr{}.{}")},
    "samples as rows": (text(placed("{}:{}").T.assign(status=STATUS), index=True), SHEET),
    "samples as rows, through R": (text(placed("X{}.{}").T.reset_index(), index=True), SHEET),
}


@pytest.mark.parametrize("form", SAVED)
def test_saved_forms(analyse, form):
    assert_right(analyse(*SAVED[form]))


ILLUMINA = MANIFEST.rename(
    columns={"name": "IlmnID", "chromosome": "CHR", "position": "MAPINFO", "gene": "UCSC_RefGene_Name"}
)
BED = MANIFEST.assign(start=MANIFEST["position"] - 1)[["chromosome", "start", "position", "name"]]
MANIFESTS = {
    "Illumina": f"[Heading]\nLoci Count,120\n[Assay]\n{text(ILLUMINA)}[Controls]\n1,STAINING,Red,a,b,c\n",
    "BED": text(BED, sep="\t", header=False),
    "bim": text(
        MANIFEST.assign(cm=0, a="A", b="G")[["chromosome", "name", "cm", "position", "a", "b"]], sep="\t", header=False
    ),
    "table": MANIFEST[::-1],
}


@pytest.mark.parametrize("form", MANIFESTS)
def test_manifests(analyse, form):
    assert_right(analyse(text(BY_PROBE, index=True), SHEET, manifest=MANIFESTS[form]))
    best = pd.read_csv("out/regions.csv").iloc[0]
    assert best["lead"] == PROBES[np.abs(EXPECTED).argmax()] and "manifest.txt" in analyse.output.splitlines()[0]
    assert form in ("BED", "bim") or best["gene"] == "TP53"


def test_a_manifest_counts_the_names_that_it_lacks(analyse, cli):
    twice = MANIFEST[5:6].assign(position=7)
    found = analyse(text(BY_PROBE, index=True), SHEET, manifest=pd.concat([MANIFEST[3:], twice]))
    assert len(found) == 116 and "lacks 4 of the 120 names" in analyse.messages
    assert "no name in manifest.txt" in analyse(
        text(BY_PROBE, index=True), SHEET, manifest=MANIFEST.assign(name=lambda t: "x" + t["name"])
    )
    Path("z.csv").write_text(text(pd.DataFrame({"SNP": PROBES, "z": EXPECTED}).sort_values("SNP")))
    Path("m.csv").write_text(text(MANIFEST))
    assert cli("bounds", "z.csv", "--manifest", "m.csv", "--bound", "simes", "--output", "out")[0] == 0
    assert_right(pd.read_csv("out/positions.csv"))


def test_a_series_matrix_is_its_own_sheet(analyse):
    def line(key, cells):
        return "\t".join([f"!Sample_{key}", *(f'"{cell}"' for cell in cells)]) + "\n"

    traits = [[f"status: {status}", "age: 5"][:: 1 if k % 2 else -1] for k, status in enumerate(STATUS)]
    head = (
        '!Series_title\t"A"\n\n'
        + line("geo_accession", NAMES)
        + "".join(line("characteristics_ch1", row) for row in zip(*traits, strict=True))
    )
    series = head + "!series_matrix_table_begin\n" + text(BY_PROBE, index=True, sep="\t", quoting=2)
    assert_right(analyse(series + "!series_matrix_table_end\n", None, manifest=MANIFEST))
    assert analyse.output.startswith("Recognised a GEO series matrix")
    assert "is incomplete" in analyse(series, None, manifest=MANIFEST)


@pytest.mark.parametrize("header", [["ID", "chrom", "loc.start", "loc.end", "num.mark", "seg.mean"], False])
def test_segments(analyse, header):
    long = MATRIX.melt(["chromosome", "position"])
    segments = long.assign(start=long["position"] - 999, marks=3)[
        ["variable", "chromosome", "start", "position", "marks", "value"]
    ]
    assert_right(analyse(text(segments, sep="\t", header=header), SHEET, "--bin", 1000, name="cohort.seg"))
    assert "narrower --bin" in analyse(text(segments, sep="\t", header=header), SHEET, name="cohort.seg")


def test_the_glioblastomas_in_one_command(real_data, cli):
    from hmmposthoc.datasets.prepared import r_objects

    r_objects(real_data("sampleData.rda"))["sampleData"].to_csv("gbm.seg", sep="\t", index=False)
    sheet = ["--samples", real_data("GBM-sampletable-samplemapping-colors.txt"), "--group", "Subtype"]
    output = cli("bounds", "gbm.seg", *sheet, "--groups", "Classical", "Proneural", "--bin", 1_000_000)[1]
    assert "54 + 54 samples" in output and int(output.splitlines()[2].split()[0].replace(",", "")) > 1100


def test_anndata(analyse):
    anndata = pytest.importorskip("anndata")
    from scipy import sparse

    with pd.option_context("future.infer_string", False):  # anndata cannot write pandas' new strings
        frames = {"obs": pd.DataFrame({"status": STATUS}, NAMES), "var": PLACES.set_axis(PROBES)}
        anndata.AnnData(sparse.csr_matrix(VALUES.to_numpy().T), **frames).write_h5ad("cohort.h5ad")
    assert_right(analyse(None, None, name="cohort.h5ad"))
    Path("cut.h5ad").write_bytes(Path("cohort.h5ad").read_bytes()[:2000])
    assert "not a readable AnnData file" in analyse(None, None, name="cut.h5ad")


@pytest.mark.parametrize("seed", range(6))
def test_order_orientation_and_names_move_no_statistic(analyse, seed):
    rng = np.random.default_rng(seed)
    names = [rng.choice(["p-{}", "{}x", "{} b", "é{}"]).format(k) for k in rng.permutation(99)[:14]]
    values = placed("{}:{}").set_axis(names, axis=1).iloc[rng.permutation(120), rng.permutation(14)]
    sheet = SHEET.assign(sample=names).iloc[rng.permutation(14), rng.permutation(2)]
    assert_right(analyse(text(values.T if seed % 2 else values, index=True), sheet))


def test_names_that_could_match_by_luck_are_refused(analyse):
    numbers = RNG.permutation(14) + 1
    matrix, sheet = PLACES.join(VALUES.set_axis(numbers, axis=1)), SHEET.assign(sample=numbers, X=np.arange(14) + 1)
    assert "--sample-column" in analyse(matrix, sheet)
    assert_right(analyse(matrix, sheet, "--sample-column", "sample"))
    matrix = MATRIX.rename(columns={"S00": "CD4.", "S01": "CD4..1"})
    assert "'CD4-' and 'CD4+' become the same name" in analyse(matrix, SHEET.replace({"S00": "CD4+", "S01": "CD4-"}))
    assert "ending in left, right" in analyse(renamed("{}.left").join(VALUES.add_suffix(".right")), SHEET)


def test_rows_without_an_order_get_nothing_spatial(analyse, cli):
    for selection in ("chr1:1-100", "1-100", "1"):
        assert "--manifest" in analyse(text(BY_PROBE, index=True), SHEET, "--range", selection).splitlines()[-1]
    assert len(analyse(text(BY_PROBE, index=True), SHEET)) == 120 and pd.read_csv("out/regions.csv").empty
    Path("metal.txt").write_text(
        text(pd.DataFrame({"MarkerName": [f"rs{name[2:]}" for name in PROBES], "z": EXPECTED}))
    )
    _, output, messages = cli("bounds", "metal.txt", "--format", "json")
    assert {row["bound"] for row in json.loads(output)["bounds"]} == {"simes", "ari"} and "order" not in messages
    assert "--position none" in cli("bounds", "metal.txt", "--bound", "calibrated")[2]
    assert "calibrated" in cli("bounds", "metal.txt", "--position", "none", "--n-boot", 10, "--format", "csv")[1]


def test_own_permutations_are_aligned_by_name_or_by_place(cli):
    rows = pd.DataFrame(hp.permuted_statistics(VALUES.iloc[:, :7], VALUES.iloc[:, 7:], 60).T).add_prefix("perm")
    Path("z.csv").write_text(text(PLACES.assign(probe=PROBES, z=EXPECTED)))

    def bounds(content):
        Path("p.csv").write_text(content)
        status, output, messages = cli(
            "bounds",
            "z.csv",
            "--column",
            "z",
            "--permuted",
            "p.csv",
            "--same-scale",
            "--bound",
            "own:first",
            "--format",
            "csv",
        )
        return messages if status else pd.read_csv(io.StringIO(output))["upper"][0]

    Path("own.py").write_text("def first(permuted):\n    return abs(permuted[:, 0] @ permuted[:, 1]) / 999\n")
    named, order = rows.set_axis(PROBES), RNG.permutation(120)
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(".")
        for content in (
            text(named.iloc[order], index=True),
            text(named.iloc[order].T),
            text(PLACES.join(rows).iloc[order]),
        ):
            assert bounds(content) == pytest.approx(abs(rows.iloc[0] @ rows.iloc[1]) / 999)
        assert f"such as {PROBES[0]!r}" in bounds(text(named[1:], index=True))
        assert "Use the same names" in bounds(text(named.rename(index="x{}".format), index=True))


def test_chromosome_codes():
    assert chromosome_keys(["1", "23", "24", "25", "26"]) == ["1", "x", "y", "xy", "mt"]
    assert chromosome_keys(["23", "24", "chrX"]) == ["23", "24", "x"] and chromosome_keys(["23", "29"]) == ["23", "29"]
