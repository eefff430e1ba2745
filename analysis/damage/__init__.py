"""Rainflow counting and Miner's rule. The service uses them live, so only `kind` imports more than NumPy."""
