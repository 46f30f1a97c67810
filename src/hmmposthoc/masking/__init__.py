"""All that the proof of the masked bound rests on. docs/masked.md has that proof.

1. `hiding` splits each statistic into a value that is shown and a bit that is hidden. `rounding` undoes ties first.
2. `revealing` lets a guide guess the bits, shows it a bit only after its guess, and tallies the record.
3. `limits` says how many right guesses at nulls can come before each wrong one.
4. `envelope` says how many nulls can have a small p-value.
5. `scan` says how much a stretch of nulls can add up to.

The guide is in hmm/guide.py. No choice that it makes can break the bound.
"""
