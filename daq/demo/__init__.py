"""A simulated lab behind real pseudo-terminals and sockets, read by the production drivers."""

from daq.demo.campaigns import compare_with_truth, run_campaigns
from daq.demo.lab import SimulatedLab

__all__ = ["SimulatedLab", "compare_with_truth", "run_campaigns"]
