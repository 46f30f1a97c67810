"""Files that have more than one reading give the clean file's answer, or a refusal that names the cause."""

import json
from pathlib import Path

import anndata
import numpy as np
import pandas as pd
import pytest
from scipy import stats

SAMPLES, NAMES = [f"S{k:02}" for k in range(24)], [f"cg{7919 * k % 1000:08}" for k in range(80)]
STATUS = ["case", "control"] * 12
DESIGN = ["--group", "status", "--range", "1:1-30000"]
SHEET, MANIFEST = ["--samples", "samples.csv", *DESIGN], ["--manifest", "manifest.csv"]


@pytest.fixture
def matrix(cli):
    values = np.random.default_rng(0).normal(size=(80, 24))
    values[:20, ::2] += 2
    pd.DataFrame({"sample": SAMPLES, "status": STATUS}).to_csv("samples.csv", index=False)
    pd.DataFrame({"IlmnID": NAMES, "CHR": 1, "MAPINFO": np.arange(1, 81) * 1000}).to_csv("manifest.csv", index=False)
    frame = pd.DataFrame(values.round(3), pd.Index(NAMES, name="ID_REF"), SAMPLES)
    frame.to_csv("matrix.csv")
    return frame


@pytest.fixture
def answer(cli):
    def run(*arguments):
        status, output, messages = cli("bounds", *arguments, "--format", "json", "--bound", "permutation")
        return (json.loads(output)["statistics"], json.loads(output)["bounds"]) if status == 0 else messages

    return run


@pytest.fixture
def clean(matrix, answer):
    found = answer("matrix.csv", *SHEET, *MANIFEST)
    assert found[1][0]["upper"] < 0.5
    return found


def series(matrix, *rows):
    lines = ["\t".join([f"!Sample_{key}", *cells]) for key, cells in (("geo_accession", SAMPLES), *rows)]
    table = matrix.to_csv(sep="\t")
    Path("series.txt").write_text("\n".join([*lines, f"!series_matrix_table_begin\n{table}!series_matrix_table_end\n"]))
    return "series.txt", *MANIFEST, *DESIGN


@pytest.mark.parametrize(("key", "prefix"), [("ch1", "status: "), ("ch2", "status: "), ("ch1", "")])
def test_namesakes_in_a_series_matrix(matrix, answer, clean, key, prefix):
    rows = [(f"characteristics_{k}", [prefix + x for x in cells]) for k, cells in (("ch1", STATUS), (key, "aabb" * 6))]
    name = "status" if prefix else "characteristics_ch1"
    assert f"'{name} (line 2)', '{name} (line 3)'" in answer(*series(matrix, *rows), "--group", name)
    assert answer(*series(matrix, *rows), "--group", f"{name} (line 2)") == clean


def test_a_header_longer_than_a_block(matrix, answer, clean):
    long = [("data_processing", ["x" * 5000] * 24)] * (80)
    assert answer(*series(matrix, *long, ("characteristics_ch1", [f"status: {x}" for x in STATUS]))) == clean


def test_lists_of_genes_in_a_manifest(answer, clean):
    manifest = pd.read_csv("manifest.csv").assign(UCSC_RefGene_Name="A;A;B", UCSC_RefGene_Group="Body;TSS;Body")
    manifest.to_csv("manifest.csv", index=False)
    assert answer("matrix.csv", *SHEET, *MANIFEST) == clean


def test_feature_counts(matrix, answer, clean):
    places = {
        "Chr": "1;1",
        "Start": [f"{k}000;{k}300" for k in range(1, 81)],
        "End": "1;2",
        "Strand": "+;+",
        "Length": 9,
    }
    counts = matrix.rename(columns="aligned/{}.bam".format)
    pd.DataFrame(places, matrix.index).join(counts).to_csv("counts.txt", sep="\t", index_label="Geneid")
    assert answer("counts.txt", *SHEET) == clean


@pytest.mark.parametrize("columns", ["cn0pab", "cnpab", "cn0p", "cnp"])
def test_plink(matrix, answer, clean, columns):
    fields = pd.DataFrame(
        {"FID": SAMPLES, "IID": SAMPLES, "PAT": 0, "MAT": 0, "SEX": 1, "PHENOTYPE": [2, 1] * 12}, SAMPLES
    )
    fields.join(matrix.T.add_suffix("_A")).assign(skipped_G=[1, 0] * 12).to_csv("x.raw", sep=" ", index=False)
    bim = {"c": 1, "n": [*NAMES, "skipped"], "0": 0, "p": [*range(1000, 81000, 1000), -5], "a": "A", "b": "G"}
    pd.DataFrame(bim)[list(columns)].to_csv("x.bim", sep="\t", header=False, index=False)
    assert answer("x.raw", *SHEET, "--manifest", "x.bim") == clean


@pytest.mark.parametrize("family", ["{}", "0", "fam_{}"])
def test_plinks_transposed_file(matrix, answer, clean, family):
    fields = {"CHR": 1, "SNP": NAMES, "(C)M": 0, "POS": np.arange(1, 81) * 1000, "COUNTED": "A", "ALT": "G"}
    samples = matrix.rename(columns=lambda name: f"{family.format(name)}_{name}").reset_index(drop=True)
    table = pd.DataFrame(fields).join(samples)
    pd.concat([table[:1].assign(CHR=0, POS=0), table]).to_csv("x.traw", sep="\t", index=False)
    assert answer("x.traw", *SHEET) == clean
    sheet = {"FID": list(map(family.format, SAMPLES)), "IID": SAMPLES, "status": STATUS}
    pd.DataFrame(sheet).to_csv("samples.csv", index=False)
    assert answer("x.traw", *SHEET) == clean


@pytest.mark.parametrize("row_names", [NAMES, [7919 * k % 1000 for k in range(80)], range(1, 81)])
@pytest.mark.parametrize("delimiter", ["\t", " "])
def test_the_short_header_of_write_table(matrix, answer, row_names, delimiter):
    matrix.set_axis(row_names).to_csv("short.txt", sep=delimiter, index_label=False)
    flags = *SHEET[:4], "--policy", "p_value(0.001)"
    (count, (row,)), (_, (expected,)) = answer("short.txt", *flags), answer("matrix.csv", *flags)
    assert (count, row["size"], row["upper"]) == (80, expected["size"], expected["upper"])


@pytest.mark.parametrize("names", [("nMajor", "nMinor"), ("Copy_Number", "Minor_Copy_Number"), ("first", "second")])
def test_segments_with_several_columns_of_values(matrix, answer, names):
    rows = [(name, 1, 1000 * k + 1, 1000 * k + 1000, x) for name in SAMPLES for k, x in enumerate(matrix[name])]
    segments = pd.DataFrame(rows, columns=["sample", "chr", "startpos", "endpos", names[0]])
    segments.to_csv("one.seg", sep="\t", index=False)
    segments.assign(**{names[1]: 1}).to_csv("two.seg", sep="\t", index=False)
    flags = *SHEET, "--bin", 1000
    assert f"{names[0]!r} and {names[1]!r} could each" in answer("two.seg", *flags)
    assert answer("two.seg", *flags, "--column", names[0]) == answer("one.seg", *flags)


def test_anndata_with_default_names_and_layers(matrix, answer, clean):
    def write(values, **layers):
        with pd.option_context("future.infer_string", False):  # anndata cannot write pandas' new strings
            obs, var = pd.DataFrame({"id": range(1, 25), "status": STATUS}), pd.DataFrame({"id": NAMES})
            anndata.AnnData(values, obs.rename(index=str), var.rename(index=str), layers=layers).write_h5ad("x.h5ad")

    write(values := matrix.to_numpy().T)
    assert answer("x.h5ad", *DESIGN, *MANIFEST) == clean
    write(None, beta=values, raw=0 * values)
    assert "Name one of 'beta', 'raw' (--column)" in answer("x.h5ad", *DESIGN, *MANIFEST)
    assert answer("x.h5ad", *DESIGN, *MANIFEST, "--column", "beta") == clean


def test_subjects_named_like_decimals(matrix, answer):
    found = []
    for form in ("1.{}", "person {}"):
        people = [form.format(k // 2 + 1) for k in range(24)]
        pd.DataFrame({"sample": SAMPLES, "status": STATUS, "person": people}).to_csv("samples.csv", index=False)
        found.append(answer("matrix.csv", *SHEET, *MANIFEST, "--subject", "person"))
    assert found[0] == found[1] and found[0][0] == 80


def test_one_sample_with_and_without_a_sheet(matrix, answer):
    matrix.iloc[:, ::2].to_csv("cases.csv")
    flags = "--one-sample", *MANIFEST, *DESIGN[2:]
    found = answer("matrix.csv", *SHEET[:2], "--keep", "status=case", *flags)
    assert found == answer("cases.csv", *flags) and found[1][0]["upper"] < 0.5


def test_rows_without_an_order_may_be_sorted(cli):
    z = np.random.default_rng(0).normal(np.repeat([4.0, 0.0], [100, 1900]))
    table, found = (
        pd.DataFrame({"probe": [f"cg{7919 * k % 9973:08}" for k in range(2000)], "p": 2 * stats.norm.sf(abs(z))}),
        [],
    )
    for rows in (table, table.sort_values("p")):
        rows.to_csv("p.csv", index=False)
        found.append(cli("bounds", "p.csv", "--column", "p", "--p-values", "--policy", "p_value")[1].split("\n\n")[1:4])
    assert found[0] == found[1] and found[0][0].startswith("At least")


def test_a_direction_is_carried_by_the_whole_count(matrix, cli):
    matrix.iloc[17:20, ::2] -= 5
    matrix.to_csv("matrix.csv")
    ranges = "--range", "1:1-17000", "--range", "1:50000-60000"
    cli("bounds", "matrix.csv", *SHEET, *MANIFEST, *ranges, "--bound", "permutation", "--output", "out")
    assert pd.read_csv("out/regions.csv")["direction"].fillna("").tolist() == ["mixed", "up", ""]
