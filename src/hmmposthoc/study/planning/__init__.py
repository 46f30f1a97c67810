"""Which files a study needs, how they are split into jobs, and which are stale."""
