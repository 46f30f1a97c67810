"""What goes into a study's archive, beside its tables."""

import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import yaml

from hmmposthoc.storage.origin import file_digest
from hmmposthoc.study.planning.own_files import own_functions
from hmmposthoc.study.planning.plan import Plan
from hmmposthoc.support import user_code


def _plain(value: Any) -> Any:
    """Snakemake reads a config into its own kind of mapping."""
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    return [_plain(item) for item in value] if isinstance(value, list | tuple) else value


def archive_contents(plan: Plan) -> str:
    """Every file is there with its hash, so that an edit packs the archive again."""
    study = plan.study
    # Every config file and --config, as one. A key that is left out has the default of the package in the archive.
    config = {"format_version": 1, "study": study.top.study} | study.top.model_dump(exclude_unset=True)
    names = (*plan.scenarios, *plan.applications, *plan.comparisons)
    own_data = {path for name in names for path in study.entry(name).own_files if os.path.isfile(path)}
    modules = {user_code.parts_of(reference)[0] for reference in own_functions(study)}
    return json.dumps(
        {
            "code": plan.code("archive"),
            "config": yaml.safe_dump(_plain(config), sort_keys=False, allow_unicode=True),
            "files": {str(file): file_digest(str(file)) for file in plan.own_code},
            "modules": sorted(modules),
            "own_data": {path: file_digest(path) for path in sorted(own_data)},
            "public_data": sorted({Path(path).name for name in names for path in plan.public_files.get(name, [])}),
        }
    )
