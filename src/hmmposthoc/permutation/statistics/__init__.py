"""Step 2: the rearrangements, and each statistic for many loci and many rearrangements at once."""
