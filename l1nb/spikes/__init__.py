"""Everything about spike trains, from `Spikes` to its network. Start at `inference`."""
