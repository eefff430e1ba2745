"""Stresses in a thin elastic disc of varying thickness. Lengths are in mm and stresses in MPa."""

from dataclasses import dataclass

import numpy as np
from scipy import integrate

from config.arrays import Floats

_POINTS = 201
# A solid disc is begun this near to its centre, as a share of its radius.
_CENTRE = 1e-5


@dataclass(frozen=True)
class Disc:
    radii: Floats
    thicknesses: Floats
    poisson: float

    @property
    def grid(self) -> Floats:
        """With every corner of the profile."""
        first = max(self.radii[0], _CENTRE * self.radii[-1])
        return np.union1d(np.linspace(first, self.radii[-1], _POINTS), self.radii[self.radii > first])

    def thickness(self, radius: Floats | float) -> Floats:
        return np.asarray(np.interp(radius, self.radii, self.thicknesses))

    def stretching(self, spin: float, rim_stress: float) -> tuple[Floats, Floats]:
        """Radial and hoop stress on the grid. `spin` is ρω² in N/mm⁴. A bore is free."""
        return self._solve(1, spin, rim_stress, is_held=False)

    def bending(self, rim_moment: float) -> tuple[Floats, Floats]:
        """The same at a face, for a moment per length of rim. A bore is clamped, as by its shaft."""
        rim = float(self.thicknesses[-1])
        radial, hoop = self._solve(3, 0.0, 6 * rim_moment / rim**3, is_held=True)
        return radial * self.thickness(self.grid), hoop * self.thickness(self.grid)

    def _solve(self, power: int, spin: float, at_rim: float, is_held: bool) -> tuple[Floats, Floats]:
        """Both obey d(r·hⁿ·σr)/dr = hⁿ·(σθ − ρω²r²), with n = 1 or 3. The state is E·u and r·hⁿ·σr."""
        grid, nu = self.grid, self.poisson

        def slopes(r: float, state: Floats, load: float) -> list[float]:
            weight = float(self.thickness(r)) ** power
            radial = state[1] / (r * weight)
            hoop = state[0] / r + nu * radial
            return [radial - nu * hoop, weight * (hoop - load * r**2)]

        def integrated(start: list[float], load: float) -> Floats:
            longest = (grid[-1] - grid[0]) / 50
            found = integrate.solve_ivp(
                slopes,
                grid[[0, -1]],
                start,
                t_eval=grid,
                args=(load,),
                rtol=1e-9,
                atol=1e-12,
                max_step=longest,
            )  # type: ignore[call-overload]
            return np.asarray(found.y)

        sections = grid * self.thickness(grid) ** power
        start = (
            [(1 - nu) * grid[0], sections[0]]
            if not self.radii[0]
            else [0.0, sections[0]]
            if is_held
            else [grid[0], 0.0]
        )
        free, loaded = integrated(start, 0.0), integrated([0.0, 0.0], spin)
        state = loaded + free * (at_rim * sections[-1] - loaded[1, -1]) / free[1, -1]
        return (radial := state[1] / sections), state[0] / grid + nu * radial
