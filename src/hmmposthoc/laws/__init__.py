"""Distributions, kernel densities, the null, p-values, and the series with its chains."""
