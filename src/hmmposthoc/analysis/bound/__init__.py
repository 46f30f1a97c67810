"""Step 2: fit, select and bound."""
