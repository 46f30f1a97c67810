"""The permutation bound, whole, in three steps. docs/permutation.md has its proof.

1. `design` says which samples are compared, and which rearrangements leave the null's law unchanged.
2. `statistics` tests every locus under each rearrangement.
3. `envelope` turns those statistics into a limit on the number of nulls past each cut.
"""
