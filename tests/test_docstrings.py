"""Every public name documents its parameters, and has an example that runs."""

import doctest
import inspect
import re

import numpy as np
import pytest
from scipy import stats

import hmmposthoc as hp

NAMES = [name for name in hp.__all__ if callable(getattr(hp, name))]


@pytest.mark.filterwarnings("ignore::hmmposthoc.HMMWarning")
@pytest.mark.parametrize("name", NAMES)
def test_the_example_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    examples = doctest.DocTestParser().get_doctest(
        getattr(hp, name).__doc__, {"hp": hp, "np": np, "stats": stats}, name, None, 0
    )
    failed, tried = doctest.DocTestRunner().run(examples)
    assert tried and not failed


@pytest.mark.parametrize("name", sorted(set(NAMES) - {"Fit", "Diagnostics", "Posterior", "HMMWarning"}))
def test_each_parameter_is_described_and_typed(name):
    headings = " ".join(
        line.partition(" : ")[0]
        for line in inspect.getdoc(getattr(hp, name)).splitlines()
        if re.fullmatch(r"[\w*, ]+( : .*)?", line) and line[0] != " "
    )
    for parameter in inspect.signature(getattr(hp, name)).parameters.values():
        assert re.search(rf"\b{parameter.name}\b", headings), parameter.name
        assert parameter.kind is parameter.VAR_KEYWORD or str(parameter.annotation) != "typing.Any"
