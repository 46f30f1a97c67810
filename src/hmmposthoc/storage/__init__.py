"""The files that the project writes, and their format versions."""
