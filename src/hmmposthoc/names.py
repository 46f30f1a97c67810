"""The names of bounds and options. Imports nothing heavy, so that a Snakefile can check a config with it."""

import re
from collections.abc import Iterable
from typing import NamedTuple

SIDES = ("two-sided", "greater", "less")
NULL_DRAWS = ("smoothed", "exact")
NULL_STATES = ("closest", "predominant")

FAMILIES = ("oracle", "plugin", "boot1", "boot2", "boot3", "naive", "calibrated", "simes", "kr")
BOOTSTRAP_FAMILIES = ("boot1", "boot2", "boot3", "naive")
NEED_A_POLICY = ("boot1", "boot3", "naive")
UPPER_ONLY = ("simes", "kr")
PAPER_BOUNDS = ("plugin", "boot1(0.1)", "boot1(0.5)", "boot1(0.9)", "boot2(0.5)", "boot3", "naive", "simes")
DEFAULT_BOUNDS = (*PAPER_BOUNDS, "calibrated")
LARGEST_KR_RISK = 0.31


class Bound(NamedTuple):
    family: str
    delta: float | None = None  # the share of the risk that Boot1 and Boot2 spend on the bootstrap

    @property
    def name(self) -> str:
        return self.family if self.delta is None else f"{self.family}({self.delta:g})"

    def posterior_risk(self, beta: float) -> float:
        return beta if self.delta is None else beta * (1 - self.delta)

    def bootstrap_risk(self, beta: float) -> float:
        return beta if self.delta is None else beta * self.delta


def parse_bound(name: str) -> Bound:
    match = re.fullmatch(r"(boot[12])(?:\(\s*(0?\.\d+)\s*\))?", str(name))
    if match and float(match[2] or 0.5) > 0:
        return Bound(match[1], float(match[2] or 0.5))
    if name in FAMILIES:
        return Bound(name)
    choices = ", ".join(f"{family}(δ)" if family in ("boot1", "boot2") else family for family in FAMILIES)
    raise ValueError(f"unknown bound {name!r}; choose from {choices}, with δ between 0 and 1, as in boot1(0.5)")


def parse_bounds(names: Iterable[str]) -> list[Bound]:
    bounds = list(dict.fromkeys(parse_bound(name) for name in ([names] if isinstance(names, str) else names)))
    if not bounds:
        raise ValueError(f"name at least one bound, such as {', '.join(DEFAULT_BOUNDS)}")
    return bounds
