"""The tuned solver behind exact L1 learning. Start at `descent`."""
