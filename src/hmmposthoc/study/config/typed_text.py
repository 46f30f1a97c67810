"""What YAML loses of a config as it was typed: repeated keys, and names that look like numbers."""

import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import yaml

# Their values are names, whatever they look like.
TEXT_KEYS = {
    *("study", "name", "description", "data_folder", "cohort", "file", "samples", "bed", "permuted", "sheet"),
    *("column", "effect", "standard_error", "chromosome", "position", "select_columns", "sample_column"),
    *("group", "groups", "trait", "adjust", "subject", "strata", "region", "ranges", "command", "loci", "gene_sets"),
    *("files", "title"),
}


def _check_no_repeated_key(node: yaml.Node | None, path: str) -> None:
    """YAML keeps the last of two equal keys without a word."""
    if isinstance(node, yaml.MappingNode):
        seen = set()
        for key, value in node.value:
            if str(key.value) in seen:
                raise ValueError(f"{path}, line {key.start_mark.line + 1}: the key {key.value!r} is repeated. Keep one")
            seen.add(str(key.value))
            _check_no_repeated_key(value, path)
    elif isinstance(node, yaml.SequenceNode):
        for item in node.value:
            _check_no_repeated_key(item, path)


def _retyped(value: Any, typed: Any, parsed: Any, is_text: bool = False, is_all_text: bool = False) -> Any:
    """`value`, with the typed text wherever it is what YAML made of that text."""
    if isinstance(value, Mapping) and isinstance(parsed, dict):
        return {
            key: _retyped(item, typed[key], parsed[key], is_all_text or key in TEXT_KEYS, key == "labels")
            if key in parsed and key in typed and key != "generator_args"
            else item
            for key, item in value.items()
        }
    if isinstance(value, list) and isinstance(parsed, list) and len(value) == len(parsed):
        return [_retyped(*items, is_text) for items in zip(value, typed, parsed, strict=True)]
    return typed if is_text and value is not None and value == parsed and isinstance(typed, str) else value


class _TextLoader(yaml.SafeLoader):
    """Keeps numbers, dates, yes and no as text."""


for _kind in ("int", "float", "bool", "timestamp"):
    _TextLoader.add_constructor(f"tag:yaml.org,2002:{_kind}", yaml.SafeLoader.construct_scalar)


def as_typed(config: Mapping[Any, Any], path: Any) -> dict[Any, Any]:
    """YAML reads 010 as 8, and 2024_01 as 202401. Names get back the text that `path` gives them."""
    if Path(path).suffix == ".json":
        return dict(config)
    content = Path(path).read_bytes()
    _check_no_repeated_key(yaml.compose(content), str(path))
    return _retyped(config, yaml.load(content, _TextLoader), yaml.safe_load(content))


def read_config(path: Any) -> dict[Any, Any]:
    content = Path(path).read_bytes()
    return as_typed(json.loads(content) if Path(path).suffix == ".json" else yaml.safe_load(content) or {}, path)


def check_typed_study(overrides: Mapping[Any, Any], arguments: Sequence[str]) -> None:
    """Jobs never see the command line, so a name that Snakemake has changed cannot be restored."""
    name = overrides.get("study", "")
    typed = next((text.removeprefix("study=") for text in reversed(arguments) if text.startswith("study=")), str(name))
    if not isinstance(name, str) and typed != str(name):
        raise ValueError(
            f"--config study={typed} would be read as {name}. Start the name with a letter: study=s{typed}"
        )
