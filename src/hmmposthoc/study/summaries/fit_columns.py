"""The table with a row for each fit. It has a file to itself, so that no fit depends on the code of the summaries."""

DIAGNOSTICS = ["n_iter", "determinant", "density_distance", "independence_p", "residual_correlation", "residual_p"]
FIT_COLUMNS = ["scenario", "run", "error", "converged", "warnings", *DIAGNOSTICS]
