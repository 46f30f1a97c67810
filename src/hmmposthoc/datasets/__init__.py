"""Public and simulated data sets: sources, checksums, preparation."""
