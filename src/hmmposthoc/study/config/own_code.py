"""Check users' functions and programs against what they will be given, before any job starts."""

from collections.abc import Iterator
from typing import Any

from hmmposthoc.analysis.options import AnalysisOptions
from hmmposthoc.selection.policy_notation import parse_policy
from hmmposthoc.study.config.benchmark import Benchmark
from hmmposthoc.study.config.commands import check_command, name_of
from hmmposthoc.study.config.scenario import Scenario
from hmmposthoc.support import user_code

Entry = Scenario | AnalysisOptions | Benchmark


def _check_policy(text: str) -> None:
    inputs = user_code.POLICY_INPUTS
    user_code.wanted_inputs(user_code.load(text, inputs), inputs, f"the policy {text}", first="x")


def _check_bound(text: str) -> None:
    function = user_code.load(text, user_code.BOUND_INPUTS)
    user_code.wanted_inputs(function, user_code.bound_inputs(function), f"the bound {text}")


def _check_measure(text: str) -> None:
    inputs = user_code.MEASURE_INPUTS
    user_code.wanted_inputs(user_code.load(text, inputs), inputs, f"the measure {text}")


def _check_generator(text: str, *keywords: str) -> None:
    user_code.check_call(text, "m", "rng", keywords=keywords)


def _checks(entry: Entry) -> Iterator[tuple[Any, ...]]:
    """Each as a function and its arguments."""
    if isinstance(entry, Benchmark):
        yield from ((user_code.check_call, rival, "p_values", "beta") for rival in entry.rivals)
        return
    parts = (part.name for text in entry.policies for part in parse_policy(text))
    yield from ((_check_policy, name) for name in parts if user_code.is_reference(name))
    for bound in entry.bounds or ():
        if isinstance(bound, dict) and "command" in bound:
            yield check_command, tuple(bound["command"])
        elif user_code.is_reference(name_of(bound)):
            yield _check_bound, name_of(bound)
    if isinstance(entry, Scenario):
        yield from ((_check_measure, measure) for measure in entry.measures)
    if isinstance(entry, Scenario) and entry.generator:
        yield _check_generator, entry.generator, *entry.generator_args


class CodeChecker:
    """Checks each use once, however many scenarios share it."""

    def __init__(self) -> None:
        self._passed: set[tuple[Any, ...]] = set()

    def __call__(self, entry: Entry) -> None:
        for check in _checks(entry):
            if check not in self._passed:
                check[0](*check[1:])
                self._passed.add(check)
