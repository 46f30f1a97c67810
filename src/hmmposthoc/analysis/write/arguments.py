"""The command line that stands for an analysis's options."""

import shlex
from typing import Any

from hmmposthoc.analysis.options import AnalysisOptions

FLAG_OF_KEY = {
    "f0": "null",
    "policies": "policy",
    "select_columns": "select-column",
    "ranges": "range",
    "bounds": "bound",
}
# These choose selections, and no bound on another selection depends on them.
SELECTING = ("policies", "select_columns", "ranges", "bed", "loci", "target", "bridge", "gene_sets")


def flag_of(key: str) -> str:
    return f"--{FLAG_OF_KEY.get(key, key.replace('_', '-'))}"


def command_for(options: dict[str, Any]) -> str:
    """Without any selection. Empty for a public data set, which only a config can name."""
    if not (file := options.get("file")):
        return ""
    words = ["hmmposthoc", "bounds", f"./{file}" if file.startswith("-") and file != "-" else file]
    for key, field in AnalysisOptions.model_fields.items():
        if key == "file" or key in SELECTING or (value := options.get(key, field.default)) == field.default:
            continue
        if key == "groups" or value is True:
            words += [flag_of(key), *(value if key == "groups" else ())]
            continue
        for text in map(str, value if isinstance(value, list) else [value]):
            words += [f"{flag_of(key)}={text}"] if text.startswith("-") else [flag_of(key), text]
    return shlex.join(words)
