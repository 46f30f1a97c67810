"""From a study's design to its test, its permutations and the envelope that they give."""
