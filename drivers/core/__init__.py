"""What every driver is built from: ports, blocks of readings, the clock and framing."""
