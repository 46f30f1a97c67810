"""Users' files: bytes → rows → table → track, BED or cohort."""
