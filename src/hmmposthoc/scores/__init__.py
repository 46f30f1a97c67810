"""From data to test statistics."""
