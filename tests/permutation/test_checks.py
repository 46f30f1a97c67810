"""A design that is not declared gets a warning, and one that is gets a valid bound."""

import json

import numpy as np
import pandas as pd
import pytest
from cohorts import limit

import hmmposthoc as hp
from hmmposthoc.datasets.prepared import labelled_cohort
from hmmposthoc.datasets.public import DATASETS
from hmmposthoc.study.config.scenario import Scenario
from hmmposthoc.study.generators.spiking import drawn_study

pytestmark = pytest.mark.filterwarnings("ignore::hmmposthoc.HMMWarning", "error::RuntimeWarning")
FLAGS = {
    "batch": "--adjust plate",
    "age": "--adjust age",
    "trait": "--adjust sex",
    "replicates": "--subject person",
    "pairs": "--subject person",
    "spread": "--test welch",
}


def study(seed, design, **settings):
    scenario = Scenario(name="a", cohort="segments", samples=60, m=400, design=design, **{"signal": "none"} | settings)
    return drawn_study(scenario, {"cohort": None}, np.random.default_rng(seed))


def findings(cohort):
    return cohort.findings(cohort.statistics())


@pytest.mark.parametrize("design", FLAGS)
def test_an_ignored_design_names_its_flag(design):
    found = [" ".join(findings(study(seed, design, ignore_design=True)[1]).values()) for seed in range(10)]
    assert sum(FLAGS[design] in text for text in found) >= 9


@pytest.mark.parametrize("design", FLAGS)
def test_a_declared_design_holds_and_certifies(design):
    errors = []
    for seed in range(25):
        theta, cohort = study(seed, design, signal="short")
        table = hp.cohort_bounds(cohort.values, cohort.design, policies={"h0": ~theta, "h1": theta}, permutations=99)
        errors.append(table["upper"].tolist())
    on_nulls, on_signal = np.transpose(errors)
    assert (on_nulls < 1).mean() <= limit(25) and on_signal.mean() < 0.8


def test_sound_cohorts_are_seldom_warned_about():
    assert sum(bool(findings(study(seed, "plain", signal="regions")[1])) for seed in range(50)) <= 5


@pytest.mark.parametrize(
    ("code", "change"),
    [
        ("level", lambda values, first, rng: values + 0.4 * first),
        ("gaps", lambda values, first, rng: np.where(rng.random(values.shape) < 0.05 + 0.2 * first, np.nan, values)),
        ("duplicates", lambda values, first, rng: np.column_stack([values[:, :-1], values[:, -2] + 0.01])),
    ],
)
def test_the_matrix_alone_shows_faults(code, change):
    rng, first = np.random.default_rng(0), np.arange(30) < 15
    table = hp.cohort_bounds(change(rng.normal(size=(500, 30)), first, rng), first, permutations=39)
    assert list(table.attrs["design"]["findings"]) == [code]


def test_weak_spots_of_welchs_test():
    assert "skewed" in findings(study(0, "spread", noise="skewed")[1])
    assert "few_samples" in findings(study(0, "spread", first_group=0.1)[1])
    assert not findings(study(0, "spread")[1])


def test_rows_that_were_shuffled_locus_by_locus():
    rng = np.random.default_rng(0)
    first, second = rng.normal(size=(2, 600, 15))
    x, rows = hp.wilcoxon_statistics(first, second), np.array(hp.permuted_statistics(first, second))
    assert not hp.fit(x, permuted=rows).permuted.findings
    with pytest.warns(hp.HMMWarning, match="each locus is shuffled on its own"):
        hp.fdp_bounds(hp.fit(x), permuted=rng.permuted(rows, axis=0), bounds=["permutation"])


def test_a_finding_reaches_every_output_and_its_flag_removes_it(cli):
    cohort = study(0, "batch", ignore_design=True)[1]
    names = [f"s{k}" for k in range(60)]
    pd.DataFrame(cohort.values, columns=names).to_csv("m.csv", index=False)
    sheet = pd.DataFrame(cohort.design.sheet.cells, names)
    sheet.to_csv("s.csv")
    flags = ["bounds", "m.csv", "--samples", "s.csv", "--group", "outcome", "--n-boot", 10, "--permutations", 199]
    _, output, messages = cli(*flags, "--output", "out")
    with open("out/report.html", encoding="utf-8") as page, open("out/analysis.json") as file:
        places = output, messages, page.read(), json.load(file)["design"]["findings"]["confounder"]
    assert all("--adjust plate" in " ".join(text.split()) for text in places) and "has a proof" not in output
    _, output, messages = cli(*flags, "--adjust", "plate")
    words = " ".join(output.split())
    assert "plate as 2 categories" in words and "It is exact if the samples" in words and "plate" not in messages
    assert "No discovery can be certified" in words and "It is exact if" in " ".join(
        cli(*flags, "--strata", "plate")[1].split()
    )
    assert "two plain groups" in cli(*flags, "--adjust", "plate", "--bound", "correlated")[2]
    result = json.loads(cli(*flags, "--adjust", "plate", "--bound", "permutation", "--format", "json")[1])
    table = hp.cohort_bounds(pd.read_csv("m.csv"), sheet, "outcome", adjust="plate", permutations=199)
    pd.testing.assert_frame_equal(pd.DataFrame(result["bounds"]), table[:3])


def real(name, real_data):
    return labelled_cohort(name, list(map(real_data, DATASETS[name])))


def certified(cohort, selection, **flags):
    row = hp.cohort_bounds(cohort.values, cohort.sheet, policies={"s": selection}, **flags).iloc[0]
    return round(row["size"] * (1 - row["upper"]))


def test_the_paired_eeg(real_data):
    eeg, flags = real("eeg", real_data), {"group": "visibility", "subject": "id"}
    assert certified(eeg, hp.PValue(), **flags) >= 100
    assert certified(eeg, (eeg.loci["position"] < 0).to_numpy(), **flags) == 0


def test_insulin_adjusted_for_sex(real_data):
    assert certified(real("intercross", real_data), hp.PValue(), trait="insulin", adjust="Sex") >= 380


def test_the_month_of_processing(real_data):
    cohort = real("expression", real_data)
    with pytest.warns(hp.HMMWarning, match="--adjust month"):
        hp.fit_cohort(cohort.values, cohort.sheet, "sex", permutations=19)
