"""How a job of the workflow starts."""
