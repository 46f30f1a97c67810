"""The values that options may take. Imports nothing, so that parsing arguments stays instant."""

SIDES = ("two-sided", "greater", "less")
NULL_DRAWS = ("smoothed", "exact")
NULL_STATES = ("closest", "predominant")
