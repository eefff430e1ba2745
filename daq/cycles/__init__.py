"""Load cycles: finding them in a stream, counting them, and choosing which waveforms to keep."""
