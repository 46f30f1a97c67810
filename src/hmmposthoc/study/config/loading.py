"""Load a study's config, and check it and the code that it names."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any, Literal

from pydantic import ValidationError

from hmmposthoc.analysis.method_settings import Bandwidth, EstimatorText
from hmmposthoc.analysis.options import AnalysisOptions
from hmmposthoc.bounds.registry import DEFAULT_BOUNDS, FAMILIES, stored_bound
from hmmposthoc.hmm.estimators.notation import KERNEL
from hmmposthoc.selection.policy_notation import parse_policy
from hmmposthoc.study.appearance import Appearance
from hmmposthoc.study.config.benchmark import Benchmark
from hmmposthoc.study.config.commands import BoundEntry, Files, check_command, name_of
from hmmposthoc.study.config.figures import MEASURES, DeclaredFigure, spelled_out
from hmmposthoc.study.config.labels import Colours, Labels, Names, appearance_of
from hmmposthoc.study.config.scenario import Measures, Scenario, measure_name
from hmmposthoc.study.config.sweeps import Sweep, at_point, combinations, scenarios_named, swept_values
from hmmposthoc.study.config.typed_text import as_typed, check_typed_study, read_config
from hmmposthoc.support import user_code
from hmmposthoc.support.settings import (
    Count,
    Name,
    Risk,
    Seconds,
    Settings,
    Several,
    Whole,
    as_list,
    first_problem,
    unknown_key,
)
from hmmposthoc.support.user_code import is_reference

# ----------------------------------------------------------------------------------------------------------------------
# Check users' functions and programs against what they will be given, before any job starts.


Entry = Scenario | AnalysisOptions | Benchmark


def _check_inputs(kind: str, text: str, inputs: tuple[str, ...], first: str | None = None) -> None:
    user_code.wanted_inputs(user_code.load(text, inputs), inputs, f"the {kind} {text}", first)


def _check_bound(text: str) -> None:
    function = user_code.load(text, user_code.BOUND_INPUTS)
    user_code.wanted_inputs(function, user_code.bound_inputs(function), f"the bound {text}")


def _check_generator(text: str, *keywords: str) -> None:
    user_code.check_call(text, "m", "rng", keywords=keywords)


def _checks(entry: Entry) -> Iterator[tuple[Any, ...]]:
    """Each as a function and its arguments."""
    if isinstance(entry, Benchmark):
        yield from ((user_code.check_call, rival, "p_values", "beta") for rival in entry.rivals)
        return
    if is_reference(entry.estimator):
        yield _check_inputs, "estimator", entry.estimator, user_code.ESTIMATOR_INPUTS, "x"
    parts = (part.name for text in entry.policies for part in parse_policy(text))
    yield from ((_check_inputs, "policy", name, user_code.POLICY_INPUTS, "x") for name in parts if is_reference(name))
    for bound in entry.bounds or ():
        if isinstance(bound, dict) and "command" in bound:
            yield check_command, tuple(bound["command"])
        elif user_code.is_reference(name_of(bound)):
            yield _check_bound, name_of(bound)
    if isinstance(entry, Scenario):
        yield from ((_check_inputs, "measure", measure, user_code.MEASURE_INPUTS) for measure in entry.measures)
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


# ----------------------------------------------------------------------------------------------------------------------
# A study's config, checked as a whole before any job starts.


LISTS = ("scenarios", "applications", "comparisons")
# These change no result.
PRESENTATION = ("replication", "labels", "colours", "figures")
UNNAMED = "custom"


class Application(AnalysisOptions):
    """One real data set: the options of `hmmposthoc bounds`, with a name."""

    name: Name
    title: str = ""
    description: str = ""
    files: Files = []

    @property
    def user_functions(self) -> list[str]:
        parts = [part.name for text in self.policies for part in parse_policy(text)]
        return [name for name in (self.estimator, *parts, *(self.bounds or ())) if is_reference(name)]


class Ranking(Settings):
    """Each is a list of scenarios or sweeps."""

    scenarios: Several[str]  # on which the bounds' counts are compared
    faults: Several[str] = []  # on which only their risk is


class TopLevel(Settings):
    format_version: Literal[1] = 1
    study: Name = "paper"
    seed: Whole = 1
    runs: Count = 300
    n_boot: Count = 200
    beta: Risk = 0.1
    em: Literal["plain", "accelerated"] = "plain"
    bandwidth: Bandwidth | None = None
    estimator: EstimatorText = KERNEL
    batch_size: Count | None = None
    timeout: Seconds | None = None
    data_folder: str = "data"
    extra_bounds: Several[BoundEntry] = []
    reference: str | None = None
    measures: Measures = []
    scenarios: list[Any] | None = None
    applications: list[Any] | None = None
    comparisons: list[Any] | None = None
    ranking: Ranking | None = None
    replication: bool | None = None
    labels: Labels | None = None
    colours: Colours | None = None
    figures: list[Any] | None = None


@dataclass(frozen=True)
class Study:
    top: TopLevel
    scenarios: dict[str, Scenario]
    sweeps: dict[str, Sweep]
    applications: dict[str, Application]
    comparisons: dict[str, Benchmark] = field(default_factory=dict)
    figures: dict[str, DeclaredFigure] = field(default_factory=dict)

    def entry(self, name: str) -> Scenario | Application | Benchmark:
        return self.applications.get(name) or self.comparisons.get(name) or self.scenarios[name]

    def entry_name(self, scenario: str) -> str:
        """Its sweep's name, or its own."""
        return next((sweep.name for sweep in self.sweeps.values() if scenario in sweep.points), scenario)

    @cached_property
    def bounds(self) -> list[str]:
        """Those of the scenarios."""
        return list(dict.fromkeys(bound.name for scenario in self.scenarios.values() for bound in scenario.all_bounds))

    def _names(self) -> Names:
        scenarios = self.scenarios.values()
        bounds = list(self.bounds)
        for application in self.applications.values():
            bounds += [stored_bound(name).name for name in application.bounds or (*DEFAULT_BOUNDS, *FAMILIES)]
        policies = [policy for scenario in scenarios for policy in scenario.policies]
        policies += [policy for application in self.applications.values() for policy in application.policies]
        swept = swept_values(self.sweeps)
        keys = [key for values in swept.values() for key in values]
        keys += [*MEASURES, *(measure_name(measure) for scenario in scenarios for measure in scenario.measures)]
        entries = [*self.sweeps, *(name for name in self.scenarios if name not in swept)]
        return Names(*(list(dict.fromkeys(names)) for names in (bounds, policies, keys, entries)))

    @cached_property
    def appearance(self) -> Appearance:
        """One for all figures, so that a bound looks the same in each."""
        given, shaded = appearance_of(self.top.labels or {}, self.top.colours or {}, self._names())
        titles = {self.entry_name(name): each.title for name, each in self.scenarios.items() if each.title}
        titles |= {name: each.title for name, each in self.applications.items() if each.title}
        return replace(given, scenario_labels=titles | given.scenario_labels).covering(self.bounds, shaded)


@contextmanager
def _at(place: str, swept: Sequence[str] = ()) -> Iterator[None]:
    """Put the key's place in front of any complaint."""
    try:
        yield
    except ValidationError as error:
        location, problem = first_problem(error)
        if location and location[0] in swept:
            location = ("sweep", *location)
        path = place + "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in location)
        raise ValueError(f"{path.lstrip('.') or 'top level'}: {problem}") from None
    except ValueError as error:
        raise ValueError(f"{place}: {error}") from None


def _entries(top: TopLevel, key: str, valid: list[str]) -> Iterator[tuple[str, dict[str, Any]]]:
    """Each entry's place, and its keys on top of the inherited ones."""
    # A comparison's runs only repeat its permutations, so it needs far fewer than a scenario.
    inherited = top.model_dump(include=set(valid) - {*LISTS} - ({"runs"} if key == "comparisons" else set()))
    for index, entry in enumerate(getattr(top, key) or []):
        if not isinstance(entry, dict):
            raise ValueError(f"{key}[{index}]: must be a mapping with a name, such as {{name: main}}; got {entry!r}")
        place = f"{key}[{index}]" + (f" ({entry['name']})" if "name" in entry else "")
        for name in entry:
            if name not in valid:
                raise ValueError(f"{place}: {unknown_key(name, valid)}")
        if "name" not in entry:
            raise ValueError(f"{place}.name: is required")
        yield place, inherited | entry


def _check_ranking(ranking: Ranking, study: Study) -> None:
    listed: set[str] = set()
    for key, names in ranking.model_dump().items():
        for name in names:
            with _at(f"ranking.{key}"):
                scenarios = scenarios_named(name, study.scenarios, study.sweeps)
                if not listed.isdisjoint(scenarios):
                    raise ValueError(f"{name} is listed already. Give each scenario once")
            listed.update(scenarios)


class _StudyParser:
    """Fills a study, list by list."""

    def __init__(self, top: TopLevel, check_code: bool) -> None:
        self.study = Study(top, {}, {}, {})
        self._check = CodeChecker() if check_code else lambda _: None
        self._places: dict[str, str] = {}

    def _claim(self, name: str, place: str) -> None:
        # Names become files side by side, on file systems that may ignore case.
        if earlier := self._places.get(name.lower()):
            raise ValueError(f"{place}.name: the name {name!r} is repeated, after {earlier}. Give each once")
        self._places[name.lower()] = place

    def _add_scenario(self, place: str, entry: dict[str, Any], name: Any, values: dict[str, Any]) -> None:
        with _at(place, list(values)):
            scenario = Scenario.model_validate(at_point(entry, values) | {"name": name})
            self._check(scenario)
        self._claim(scenario.name, place)
        self.study.scenarios[scenario.name] = scenario

    def _add_sweep(self, place: str, entry: dict[str, Any]) -> None:
        name = str(entry["name"])
        with _at(f"{place}.sweep"):
            points = combinations(name, entry.pop("sweep"))
        self._claim(name, place)
        labels = {point: own for point, own, _ in points}
        self.study.sweeps[name] = Sweep(name, str(entry.get("description", "")), labels)
        for point, _, values in points:
            self._add_scenario(place, entry, point, values)

    def add_scenarios(self) -> None:
        for place, entry in _entries(self.study.top, "scenarios", [*Scenario.model_fields, "sweep", "extra_bounds"]):
            if "sweep" in entry:
                self._add_sweep(place, entry)
            else:
                self._add_scenario(place, entry, entry["name"], {})

    def add_real_data(self, key: str, kind: type[Application] | type[Benchmark]) -> None:
        for place, entry in _entries(self.study.top, key, list(kind.model_fields)):
            with _at(place):
                parsed = kind.model_validate(entry)
                self._check(parsed)
            self._claim(parsed.name, place)
            getattr(self.study, key)[parsed.name] = parsed

    def add_figures(self) -> None:
        study = self.study
        for place, entry in _entries(study.top, "figures", list(DeclaredFigure.model_fields)):
            with _at(place):
                figure = spelled_out(DeclaredFigure.model_validate(entry), study.scenarios, study.sweeps)
            self._claim(figure.name, place)
            study.figures[figure.name] = figure


def _check_references(scenarios: list[Scenario]) -> None:
    found = {scenario.reference for scenario in scenarios if scenario.reference_bound}
    for scenario in scenarios:
        if scenario.reference and scenario.reference not in found:
            names = ", ".join(bound.name for bound in scenario.all_bounds)
            raise ValueError(f"reference: {scenario.name} has no bound {scenario.reference!r}. Choose from {names}")


def parse_study(config: Mapping[Any, Any], check_code: bool = True) -> Study:
    """With `check_code`, users' functions are imported and their programs looked for."""
    with _at(""):
        top = TopLevel.model_validate(dict(config))
    parser = _StudyParser(top, check_code)
    parser.add_scenarios()
    parser.add_real_data("applications", Application)
    parser.add_real_data("comparisons", Benchmark)
    study = parser.study
    if not (study.scenarios or study.applications or study.comparisons):
        raise ValueError("scenarios: the study is empty. List at least one scenario or application")
    _check_references(list(study.scenarios.values()))
    parser.add_figures()
    if top.ranking:
        _check_ranking(top.ranking, study)
    if top.labels or top.colours:
        _ = study.appearance  # refuses a label for what the study lacks
    return study


def _all_extra_bounds(sources: Sequence[Mapping[Any, Any]]) -> list[Any]:
    """Snakemake keeps the last list alone. Here they add up, and a later entry replaces one of the same name."""
    entries: list[Any] = []
    for source in sources:
        added = as_list(source.get("extra_bounds") or [])
        replaced = list(map(name_of, added))
        entries = [*(entry for entry in entries if name_of(entry) not in replaced), *added]
    return entries


def _with_presentation_of(config: dict[Any, Any], sources: Sequence[Mapping[Any, Any]]) -> dict[Any, Any]:
    """The first study's labels, figures and ranking name methods and scenarios that another may lack."""
    keys = (*PRESENTATION, "ranking")
    kept = {key: value for key, value in config.items() if key not in keys}
    for source in sources:
        kept |= {key: source[key] for key in keys if key in source}
    return kept


def _lists_entries(config: Mapping[Any, Any]) -> bool:
    return any(key in config for key in LISTS)


def load_study(
    given: Mapping[Any, Any],
    default_file: Path,
    given_files: Sequence[Any] = (),
    overrides: Mapping[Any, Any] | None = None,
    arguments: Sequence[str] = (),
    check_code: bool = True,
    own_files: Sequence[Any] = (),
) -> Study:
    """The user's config. One that lists no scenario and no application changes the default study instead.

    `overrides` is the part that came from --config, and `arguments` the command line. `own_files` are those that a
    study's Snakefile names, and `given_files` those of --configfile.
    """
    config = dict(given)
    overrides = overrides or {}
    check_typed_study(overrides, arguments)
    files = [*own_files, *given_files]
    for path in reversed(files):
        config = as_typed(config, path)
    if files and "extra_bounds" in config:
        config["extra_bounds"] = _all_extra_bounds([*map(read_config, files), overrides])
    # Never write over another study's results by omission.
    added = [read_config(path) for path in given_files] if own_files else []
    is_unnamed = "study" not in given
    if any(map(_lists_entries, added)):
        config = _with_presentation_of(config, [*added, overrides])
        is_unnamed |= not any("study" in source for source in (*added, overrides))
    if files and is_unnamed:
        config["study"] = Path(files[-1]).stem
    if _lists_entries(overrides) and "study" not in overrides and "study" in config:
        config["study"] = f"{config['study']}_{UNNAMED}"
    if _lists_entries(config):
        config.setdefault("study", UNNAMED)
    else:
        config = read_config(default_file) | config
    try:
        return parse_study(config, check_code)
    except ValueError as error:
        raise ValueError(f"{', '.join(map(str, files)) or default_file}: {error}") from None
