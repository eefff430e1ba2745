"""Rainflow counting and Miner's rule. The service uses `counting` and `miner` live: they need only NumPy."""
