import itertools
import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.stats.multitest import multipletests

import hmmposthoc as hp

pytestmark = pytest.mark.filterwarnings("ignore::hmmposthoc.HMMWarning", "error::RuntimeWarning")


def subsets(items):
    return [subset for size in range(len(items) + 1) for subset in itertools.combinations(items, size)]


def most_nulls_by_closed_testing(thousandths, beta=100):
    """For every selection. Whole numbers make ties with a threshold exact."""
    every = subsets(range(len(thousandths)))

    def is_rejected(subset):
        return any(len(subset) * p <= k * beta for k, p in enumerate(sorted(thousandths[list(subset)]), 1))

    kept = [set(subset) for subset in every if not is_rejected(subset)]
    return {selection: max(len(subset.intersection(selection)) for subset in kept) for selection in every[1:]}


@pytest.mark.parametrize("seed", range(25))
def test_it_equals_closed_testing_over_all_subsets(seed):
    rng = np.random.default_rng(seed)
    thousandths = rng.choice([1, 5, 10, 20, 25, 40, 50, 60, 100, 110, 300, 900], rng.integers(3, 8))
    thousandths[:2] = rng.choice([2, 30]), rng.choice([75, 500])
    expected = most_nulls_by_closed_testing(thousandths)
    selections = {selection: list(selection) for selection in expected}
    table = hp.fdp_bounds(stats.norm.isf(thousandths / 2000), selections, bounds=["ari"])
    assert (table["upper"] * table["size"]).round().tolist() == list(expected.values())
    assert [round(hp.ari_bound(thousandths / 1000, each) * len(each)) for each in selections.values()] == list(
        expected.values()
    )


def test_single_hypotheses_get_hommels_procedure_and_no_set_loses_to_simes():
    rng = np.random.default_rng(0)
    p = stats.norm.sf(rng.normal(3.0 * (np.arange(200) < 150)))
    rejected = multipletests(p, 0.1, "hommel")[0]
    assert [hp.ari_bound(p, [k]) == 0 for k in range(200)] == rejected.tolist() and rejected.any()
    gains = [hp.simes_bound(p, mask) - hp.ari_bound(p, mask) for mask in rng.random((30, 200)) < 0.3]
    assert min(gains) >= 0 and max(gains) > 0


def test_missing_statistics_are_no_tests(x):
    gapped = np.insert(x, [5, 5, 300], np.nan)
    found = hp.fdp_bounds(gapped, {"s": gapped > 2}, bounds=["ari"], allow_missing=True)
    assert found["upper"][0] == pytest.approx(hp.ari_bound(2 * stats.norm.sf(np.abs(x)), x > 2))


def test_p_values_on_a_grid_count_as_they_are_written(cli, model):
    """The fit spreads them over their cells, which would make the bound depend on chance."""
    z = model.sample(3000, seed=1)[1]
    p = (1 + np.random.default_rng(0).binomial(199, 2 * stats.norm.sf(np.abs(z)))) / 200
    pd.DataFrame({"p": p}).to_csv("p.csv", index=False)
    cli("bounds", "p.csv", "--bound", "ari", "--output", "out")
    lists = pd.read_csv("out/top_lists.csv")[:800:25]
    assert lists["upper"].tolist() == pytest.approx([hp.ari_bound(p, np.argsort(p)[:size]) for size in lists["size"]])


@pytest.mark.parametrize(
    ("name", "tool", "expected", "rescaled"),
    [
        ("airway_deseq2.csv.gz", "DESeq2", (2851, 2610), ("2,192", "2,011")),
        ("GSE15852.top.table.tsv.gz", "GEO2R", (991, 1035), ("140", "157")),
        ("Jansen2019.genes.out.gz", "MAGMA", (140, 155), ("82", "74")),
    ],
)
def test_published_tables_need_no_flag(cli, real_data, name, tool, expected, rescaled):
    """The expected lengths and counts come from another implementation of closed testing."""
    found = json.loads(cli("bounds", real_data(name), "--format", "json", "--n-boot", 2)[1])
    rows = pd.DataFrame(found["bounds"]).query("bound == 'ari'").set_index("policy")
    count = round(rows.loc["p_value", "size"] * (1 - rows.loc["p_value", "upper"]))
    assert (rows.loc["at most 10% false", "size"], count) == expected
    assert found["recommended"] == "ari" and found["recognised"].startswith(tool)
    assert (
        f"at least {rescaled[1]} of" in found["doubts"]["wider"] and f"has {rescaled[0]}." in found["doubts"]["wider"]
    )
