"""Reports that write themselves when a test ends."""
