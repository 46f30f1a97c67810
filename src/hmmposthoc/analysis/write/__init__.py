"""Step 3: an analysis as files and in words."""
