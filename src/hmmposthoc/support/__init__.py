"""What every layer shares: argument checks, validated settings, threads, users' own code."""
