"""Step 1: from the options and their files to ordered statistics."""
