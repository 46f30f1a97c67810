"""Simulation studies: the config, the generators, the stages and their summaries."""
