"""./run snakemake: check the config files, then become Snakemake.

Snakemake reads them before the workflow can, in UTF-8 only, and answers with a traceback or without a line number.
"""

import hashlib
import os
import sys
from pathlib import Path

import yaml

from hmmposthoc.readers.encoding import detect_encoding

FLAGS = ("--configfile", "--configfiles")


def readable_config(name: str) -> str:
    """The file itself, or a UTF-8 copy of it."""
    try:
        content = Path(name).read_bytes()
    except OSError as error:
        sys.exit(f"run: cannot read the config {name}: {error.strerror}. Targets go before --configfile.")
    try:
        encoding = detect_encoding(content, name)
    except ValueError:
        sys.exit(f"run: {name} is not a text file. Save it as UTF-8.")
    text = content.decode(encoding)
    try:
        yaml.compose("" if name.endswith(".json") else text)
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1
        sys.exit(f"run: {name}, line {line}: {error.problem}. Indent with spaces, and quote text that holds : or ,")
    except yaml.YAMLError:
        sys.exit(f"run: {name} is not a text file. Save it as UTF-8.")
    if encoding.startswith("utf-8"):
        return name
    print(f"run: {name} is not UTF-8, and was read as {encoding}.", file=sys.stderr)
    copy = Path(".snakemake", "configs", hashlib.sha256(content).hexdigest()[:12], Path(name).name)
    copy.parent.mkdir(parents=True, exist_ok=True)
    copy.write_bytes(text.encode())
    return str(copy)


def checked(arguments: list[str]) -> list[str]:
    result = []
    last_flag = ""
    for argument in arguments:
        flag, equals, value = argument.partition("=")
        if argument.startswith("-"):
            result.append(f"{flag}={readable_config(value)}" if equals and flag in FLAGS else argument)
            last_flag = argument
        else:
            result.append(readable_config(argument) if last_flag in FLAGS else argument)
    return result


if __name__ == "__main__":
    os.execvp("snakemake", ["snakemake", *checked(sys.argv[1:])])
