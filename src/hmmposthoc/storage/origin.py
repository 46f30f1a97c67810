"""What produced a stored file: a digest of its settings, code and inputs, kept inside the file itself.

It is plain text near the start or the end of every format, so a Snakefile reads it without any heavy import.
"""

import hashlib
import os
import re
from functools import cache
from pathlib import Path

MARK = "hmmposthoc-origin:"
TIMEOUT_MARK = "hmmposthoc-timeout:"
FAILED_MARK = "hmmposthoc-always-failed"
HEAD = 4096
TAIL = 65536


def origin_of(*parts: str) -> str:
    return MARK + hashlib.sha256("\0".join(parts).encode()).hexdigest()[:20]


@cache
def file_digest(path: str) -> str:
    with open(path, "rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _stored(path: str | Path, pattern: str) -> str | None:
    with open(path, "rb") as file:
        head = file.read(HEAD)
        file.seek(max(file.seek(0, os.SEEK_END) - TAIL, 0))
        found = re.search(pattern.encode(), head + file.read())
    return found[0].decode() if found else None


def stored_origin(path: str | Path) -> str | None:
    """None for a file of release 0.1, which recorded none."""
    return _stored(path, MARK + "[0-9a-f]{20}")


def retry_notes(timeout: float | None, always_failed: bool) -> dict[str, str]:
    """For a file in which a run was stopped at `timeout`, or in which a method failed in every run."""
    notes = {"timeout": f"{TIMEOUT_MARK}{timeout:f}"} if timeout else {}
    return notes | {"always_failed": FAILED_MARK} if always_failed else notes


def stored_timeout(path: str | Path) -> float | None:
    found = _stored(path, TIMEOUT_MARK + r"\d+\.\d{6}")
    return float(found.removeprefix(TIMEOUT_MARK)) if found else None


def has_always_failed(path: str | Path) -> bool:
    return _stored(path, FAILED_MARK) is not None


def check_origin(paths: list[str], *expected: str) -> None:
    for path in paths:
        if (found := stored_origin(path)) not in expected:
            cause = "under other settings or code" if found else "by a release that did not record its settings"
            raise ValueError(
                f"{path} was made {cause}, and is not mixed with the others. Run the workflow to rebuild it"
            )
