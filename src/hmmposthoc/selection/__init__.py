"""Selection policies: the rules, what they may see, and their notation."""
