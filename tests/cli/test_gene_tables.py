"""Tables of genes, of which 30 in 300 are true, and the sets that name them."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import hmmposthoc as hp
from hmmposthoc.analysis.write.drawing import Drawing, read_drawing, write_drawing

pytestmark = pytest.mark.filterwarnings("ignore::hmmposthoc.HMMWarning")
RNG, M = np.random.default_rng(0), 300
Z = RNG.normal(9.0 * (np.arange(M) < 30) * RNG.choice([-1, 1], M))
P = 2 * stats.norm.sf(np.abs(Z))
SYMBOLS = [f"{'ABCDE'[k % 5]}X{7 * k % M}" for k in range(M)]
ENSEMBL, ENTREZ, ROWS = [f"ENSG{k:011}" for k in range(M)], np.arange(1001, 1001 + M), np.arange(1, M + 1)
Q = stats.false_discovery_control(P)
LIMMA = pd.DataFrame({"logFC": Z / 4, "AveExpr": 7.5, "t": Z, "P.Value": P, "adj.P.Val": Q, "B": 0})
DESEQ2 = pd.DataFrame({"baseMean": 99.5, "log2FoldChange": Z / 4, "lfcSE": 0.25, "stat": Z, "pvalue": P, "padj": Q})
EDGER = pd.DataFrame({"logFC": Z / 4, "logCPM": 5.5, "F": Z**2, "PValue": P, "FDR": Q})
EXONS = {"Chr": "chr1;chr1", "Start": [f"{k}00;{k}50" for k in ROWS], "End": "1;2", "Strand": "+;+", "Length": 9}
TOOLS = {
    "DESeq2": DESEQ2.set_axis(SYMBOLS),
    "DESeq2, with some chromosomes": DESEQ2.assign(chr=[None, "1", "X"] * 100).set_axis(SYMBOLS),
    "edgeR": EDGER.set_axis(SYMBOLS),
    "edgeR, with exons": EDGER.assign(**EXONS).set_axis(SYMBOLS),
    "limma": LIMMA.set_axis(SYMBOLS),
    "GEO2R": LIMMA.assign(**{"Gene.symbol": SYMBOLS}).set_axis(pd.Index([f"{k}_at" for k in ENTREZ], name="ID")),
}


@pytest.fixture
def analyse(cli):
    def run(table, *flags, index=False):
        table.iloc[np.argsort(P)].to_csv("genes.tsv", sep="\t", index=index)
        return cli("bounds", "genes.tsv", *flags)

    return run


@pytest.fixture
def sets(analyse):
    """The terminal's words about the first set, of the true genes, and the second, of 30 others; or the error."""

    def run(table, genes, *flags, description="na", **options):
        lines = ("\t".join([name, description, *map(str, genes[k : k + 30])]) for name, k in (("HIT", 0), ("NO", 30)))
        Path("sets.gmt").write_text("\n".join(lines))
        status, output, messages = analyse(table, "--gene-sets", "sets.gmt", *flags, **options)
        if status:
            return messages
        words = " ".join(output.split())
        assert "HIT 30 of 30 30 0.0% 30" in words and "60 of the 60 names" in words and "1 hold at least" in words
        return words

    return run


@pytest.mark.parametrize("tool", TOOLS)
def test_no_flag_is_needed(analyse, sets, tool):
    words = sets(TOOLS[tool], SYMBOLS, index=True)
    assert words.startswith(f"Recognised {tool.split(',')[0]}") and "positively dependent" in words
    _, output, messages = analyse(
        TOOLS[tool], "--policy", "effect(2, 0.01)", "--format", "json", "--n-boot", 2, index=True
    )
    selected = (np.abs(Z / 4) >= 2) & (P < 0.01)
    row = next(row for row in json.loads(output)["bounds"] if row["bound"] == "ari")
    assert (row["size"], row["upper"]) == (selected.sum(), hp.ari_bound(P, selected)) and "wider" not in messages


def test_magma_has_places_and_numbered_genes(sets):
    places = {"GENE": ENTREZ, "CHR": 1, "START": 1000 * ROWS, "STOP": 1000 * ROWS + 500, "NSNPS": 9, "NPARAM": 3}
    words = sets(pd.DataFrame(places | {"N": 5000, "ZSTAT": stats.norm.isf(P), "P": P}), ENTREZ)
    assert words.startswith("Recognised MAGMA") and "in column 'GENE'" in words and " 1:1000-" in words


def test_a_table_without_an_order_is_ordinary_sorted_or_not(analyse, cli):
    _, output, messages = analyse(TOOLS["DESeq2"], "--output", "sorted", index=True)
    page = Path("sorted/report.html").read_text(encoding="utf-8")
    assert "warning" not in messages
    assert not [
        word for word in ("sun_cai", "viterbi", "two-state model", "Regions", "--manifest") if word in output + page
    ]
    TOOLS["DESeq2"].to_csv("genes.tsv", sep="\t")
    assert cli("bounds", "genes.tsv", "--output", "plain")[1] == output
    assert pd.read_csv("plain/positions.csv")["local_fdr"].isna().all()
    assert pd.read_csv("plain/bounds.csv")["fdr_estimate"].isna().all()


def test_an_estimated_null_does_not_depend_on_how_the_rows_are_sorted():
    fits = [hp.fit(z, estimate_null=True, ordered=False) for z in (Z, np.sort(Z))]
    assert np.sort(fits[0].p_values) == pytest.approx(np.sort(fits[1].p_values))


def test_genes_that_repeat_give_no_order_either(cli):
    pd.DataFrame({"gene": np.repeat(SYMBOLS[:150], 2), "p": np.random.default_rng(0).permutation(P)}).to_csv(
        "probes.csv", index=False
    )
    assert not json.loads(cli("bounds", "probes.csv", "--format", "json")[1])["ordered"]


def test_the_page_of_an_analysis_that_release_0_4_stored_keeps_its_sets(tmp_path):
    positions, loci = pd.DataFrame({"name": ["cg1", "cg2"]}), pd.DataFrame({"gene": ["a;B", ""]})
    write_drawing(Drawing({}, positions, loci, loci, loci=loci, gene_sets=loci), tmp_path)
    (tmp_path / "analysis.json").write_text('{"format_version": 1}')
    assert read_drawing(tmp_path).loci["genes_in_sets"].tolist() == ["CG1\tA\tB", "CG2\t"]


def test_a_sorted_column_of_p_values_is_a_table_too(analyse):
    status, output, messages = analyse(pd.DataFrame({"p": P}))
    assert (status, messages) == (0, "") and "in no order" in " ".join(output.split())


def test_broad_signal_is_warned_about_and_hits_alone_are_refused(cli):
    z = np.random.default_rng(0).normal(0, np.repeat([1, 8], [500, 2500]))
    table = pd.DataFrame({"gene": [f"G{k}" for k in range(3000)], "p": 2 * stats.norm.sf(np.abs(z))})
    table.to_csv("all.csv", index=False)
    assert cli("bounds", "all.csv")[0] == 0
    table[(table["p"] < 0.01) | (table.index < 5)].to_csv("hits.csv", index=False)
    status, _, messages = cli("bounds", "hits.csv")
    assert status == 1 and "hits" in messages.splitlines()[-1].replace("hits.csv", "")


@pytest.mark.parametrize("heading", ["Gene.symbol", "hgnc_symbol", "external_gene_name", "SYMBOL", "Gene Name"])
def test_the_usual_headings(sets, heading):
    assert f"in column {heading!r}" in sets(DESEQ2.assign(gene_id=ENSEMBL, **{heading: SYMBOLS}), SYMBOLS)


@pytest.mark.parametrize(
    ("in_table", "in_sets"),
    [
        ([f"{name}///{name}P" for name in SYMBOLS], SYMBOLS),
        ([f"P{name} /// {name}" for name in SYMBOLS], [name.lower() for name in SYMBOLS]),
        ([f"{name}.7" for name in ENSEMBL], ENSEMBL),
        (ENSEMBL, [f"{name}.12" for name in ENSEMBL]),
        (SYMBOLS, [f"{name},1.0" for name in SYMBOLS]),
        (SYMBOLS, [f'"{name},0.25"' for name in SYMBOLS]),
        (ENTREZ.astype(float), ENTREZ),
    ],
)
def test_ways_of_writing_a_gene(sets, in_table, in_sets):
    assert "in column 'gene'" in sets(LIMMA.assign(gene=in_table), in_sets, description='"late response')


def test_bare_numbers_match_only_a_column_of_genes(sets):
    probes = LIMMA.assign(ID=ROWS[::-1])
    assert "in column 'Gene.ID'." in sets(probes.assign(**{"Gene.ID": ROWS}), ROWS)
    assert "(--genes ID)" in sets(probes.assign(symbol=SYMBOLS), ROWS)
    assert "(--genes 1)" in sets(LIMMA.set_axis(ENTREZ), ENTREZ, index=True)
    assert "in the row names" in sets(LIMMA.set_axis(ENTREZ), ENTREZ, "--genes", 1, index=True)
    assert "in column 'mine'" in sets(probes.assign(mine=ROWS), ROWS, "--genes", "mine")
    assert "both column 'gene_id' and column 'entrez'" in sets(LIMMA.assign(gene_id=ROWS[::-1], entrez=ROWS), ROWS)


@pytest.mark.parametrize("flags", [[], ["--column", "p"], ["--p-values"], ["--column", "z"]])
def test_an_effect_may_go_with_p_values(analyse, flags):
    table = pd.DataFrame({"gene": SYMBOLS, "change": np.abs(Z), "z": Z, "p": P})
    output = analyse(table, "--effect", "change", "--policy", "effect(9)", "--format", "json", *flags)[1]
    assert json.loads(output)["bounds"][0]["size"] == (np.abs(Z) >= 9).sum()


def test_an_effect_alone_is_no_statistic(analyse):
    assert "needs its standard error" in analyse(pd.DataFrame({"change": Z, "other": Z}), "--effect", "change")[2]


def test_a_bad_effect_is_named(analyse):
    table = TOOLS["DESeq2"].astype({"log2FoldChange": object})
    table.iloc[np.argsort(P)[3], 1] = "1.2x"
    for flags, expected in (([], 0), (["--policy", "effect(1)"], 1)):
        status, _, messages = analyse(table, *flags, index=True)
        assert status == expected and "row 5, column 'log2FoldChange': '1.2x'" in messages


@pytest.mark.parametrize("flags", [[], ["--column", "s1"]])
def test_raw_counts_are_named(analyse, flags):
    counts = np.random.default_rng(0).poisson(np.geomspace(1, 5000, M)[:, None], (M, 6))
    status, _, messages = analyse(pd.DataFrame(counts, SYMBOLS).add_prefix("s"), *flags, index=True)
    assert status == 1 and "raw read counts" in messages and "DESeq2, edgeR or limma" in messages
