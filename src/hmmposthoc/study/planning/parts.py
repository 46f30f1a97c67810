"""A scenario's bounds, split into the parts that are each one job and one file of a batch."""

import hashlib
import re
from collections import defaultdict
from typing import Any

from hmmposthoc.bounds.registry import Need, stored_bound
from hmmposthoc.study.config.commands import name_of
from hmmposthoc.study.config.scenario import Scenario

BOOTSTRAP = "bootstrap"
CHEAP = "cheap"
BOOTSTRAP_KEYS = ("delta", "n_boot", "null_draws", "em")


def _part_name(entry: Any) -> str:
    bound = stored_bound(name_of(entry))
    if bound.needs(Need.REPLICATES):
        return BOOTSTRAP
    if not bound.kind.is_own:
        return bound.name if bound.kind.cost else CHEAP
    # The digest tells parameters apart, and keeps their values out of the path.
    stem = re.sub(r"[^A-Za-z0-9_-]+", ".", bound.name.partition("(")[0])[-60:].strip(".")
    return f"{stem}-{hashlib.sha256(bound.name.encode()).hexdigest()[:8]}"


def parts_of(scenario: Scenario) -> dict[str, Scenario]:
    """Each part as the scenario with those bounds alone, and without the settings that they never read."""
    entries = defaultdict(list)
    for entry in sorted(scenario.bounds, key=name_of):
        entries[_part_name(entry)].append(entry)
    unread = {key: Scenario.model_fields[key].default for key in BOOTSTRAP_KEYS}
    return {
        name: scenario.model_copy(update={"bounds": bounds} | ({} if name == BOOTSTRAP else unread))
        for name, bounds in entries.items()
    }
