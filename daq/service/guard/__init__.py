"""Limits on channels, and the relays by which they stop machines. This is no safety system."""
