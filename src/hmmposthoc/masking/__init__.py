"""All that the proof of the masked bound rests on. docs/masked.md has that proof.

1. `rounding` undoes ties.
2. `guessing` splits each statistic into a value that is shown and a bit that is hidden, lets a guide guess the bits,
   and says how many right guesses at nulls can come before each wrong one.
3. `envelope` says how many nulls can have a small p-value.
4. `scan` says how much a stretch of nulls can add up to.

The guide is in hmm/guide.py. No choice that it makes can break the bound.
"""
