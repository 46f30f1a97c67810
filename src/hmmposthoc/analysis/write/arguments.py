"""The command line that stands for an analysis's options."""

import shlex
from typing import Any

from hmmposthoc.analysis.options import AnalysisOptions
from hmmposthoc.support.settings import as_list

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


def _words_for(key: str, value: Any) -> list[str]:
    flag = flag_of(key)
    if value is True:
        return [flag]
    if key == "groups":
        return [flag, *value]
    words = []
    for text in map(str, as_list(value)):
        words += [f"{flag}={text}"] if text.startswith("-") else [flag, text]
    return words


def command_for(options: dict[str, Any]) -> str:
    """Without any selection. Empty for a public data set, which only a config can name."""
    file = options.get("file")
    if not file:
        return ""
    if file.startswith("-") and file != "-":
        file = f"./{file}"
    words = ["hmmposthoc", "bounds", file]
    for key, field in AnalysisOptions.model_fields.items():
        value = options.get(key, field.default)
        if key != "file" and key not in SELECTING and value != field.default:
            words += _words_for(key, value)
    return shlex.join(words)
