"""The probability of each bond. Start at `inference`."""
