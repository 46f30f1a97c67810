"""How a file is written. Imports nothing heavy, so that a Snakefile can check a config with it."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Dialect:
    """What the user says about a file; whatever is None is detected."""

    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    sheet: str | None = None
