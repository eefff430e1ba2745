"""Procedures: their steps, the controllers that they set, and running them beside a test."""
