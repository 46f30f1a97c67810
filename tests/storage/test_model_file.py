import numpy as np
import pytest
from scipy import stats

import hmmposthoc as hp
from hmmposthoc.laws.distributions import build_distribution

MATRIX = [[0.9, 0.1], [0.2, 0.8]]
X = np.linspace(0.1, 4, 30)


@pytest.mark.parametrize(
    ("law", "twin"),
    [
        (stats.Normal(), stats.norm()),
        (2 * stats.Normal(mu=1, sigma=3) + 1, stats.norm(3, 6)),
        (stats.Uniform(a=-1, b=5), stats.uniform(-1, 6)),
        (stats.truncate(stats.Normal(), lb=0), stats.halfnorm()),
        (stats.Mixture([stats.Normal(mu=2), stats.Normal(mu=2)], weights=[0.3, 0.7]), stats.norm(2)),
        (stats.truncnorm(0, np.inf), stats.halfnorm()),
        (build_distribution("truncnorm(a=-inf, b=inf)"), stats.norm()),
    ],
)
def test_newer_objects_and_infinite_arguments_are_saved(law, twin, tmp_path):
    hp.save_model(hp.HMM(MATRIX, law, stats.norm(3)), tmp_path / "model.json")
    assert hp.load_model(tmp_path / "model.json").null.logpdf(X) == pytest.approx(twin.logpdf(X))


@pytest.mark.filterwarnings("ignore::hmmposthoc.HMMWarning")
def test_any_newer_object_can_be_the_null(x, tmp_path):
    law = stats.make_distribution(stats.t)(df=30)
    tables = [hp.fdp_bounds(x, null=null, bounds=["plugin", "simes"]) for null in (law, stats.t(30))]
    assert tables[0]["upper"].tolist() == pytest.approx(tables[1]["upper"].tolist())
    with pytest.raises(ValueError, match="frozen one"):
        hp.save_model(hp.HMM(MATRIX, law, stats.norm(3)), tmp_path / "model.json")
