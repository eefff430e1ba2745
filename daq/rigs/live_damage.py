"""Miner's sum of a variable-amplitude test while it runs."""

from dataclasses import asdict

import numpy as np

from analysis.damage.counting import Counted, RainflowCounter
from analysis.damage.miner import MinerCurve
from daq.rigs.fatigue_state import DamageState
from drivers import Block


class LiveDamage:
    """Everything it needs is in `state`, so it goes on after a restart."""

    def __init__(self, state: DamageState, stress_per_load: float) -> None:
        self._state, self._stress_per_load = state, stress_per_load
        self._curve, self._counter = MinerCurve(**state["curve"]), RainflowCounter(state["reversals"])

    @staticmethod
    def new_state(curve: MinerCurve, psi: float) -> DamageState:
        closed = dict.fromkeys(curve.rules, 0.0)
        return {"curve": asdict(curve), "psi": psi, "reversals": [], "closed": closed, "has_gaps": False}

    def feed(self, block: Block, channel: str) -> None:
        loads = block.good(channel)[1]
        self._state["has_gaps"] |= len(loads) < len(block)
        self._state["closed"] = self._with(self._counter.feed(loads * self._stress_per_load))
        self._state["reversals"] = self._counter.reversals.tolist()

    def sums(self) -> dict[str, float]:
        """By rule, with what is still open as half cycles. The last rule is the one to quote."""
        return self._with(self._counter.residue())

    def _with(self, cycles: Counted) -> dict[str, float]:
        stress = self._curve.stress(cycles.range / 2, cycles.mean, self._state["psi"])
        return {
            rule: float(np.minimum(so_far + self._curve.damage(stress, rule) @ cycles.count, 1e300))
            for rule, so_far in self._state["closed"].items()
        }
