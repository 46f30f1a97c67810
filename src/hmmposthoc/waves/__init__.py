"""The model of correlated noise, which is learnt from permutations."""
