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
    """A disc's profile: rising radii and the thickness at each. A first radius of 0 makes it solid."""

    radii: Floats
    thicknesses: Floats
    poisson: float

    @property
    def grid(self) -> Floats:
        """The radii at which stresses are given: even steps, and every corner of the profile."""
        first = max(self.radii[0], _CENTRE * self.radii[-1])
        return np.union1d(np.linspace(first, self.radii[-1], _POINTS), self.radii[self.radii > first])

    def thickness(self, radius: Floats | float) -> Floats:
        """Return the thickness at a radius, linear between the profile's points."""
        return np.asarray(np.interp(radius, self.radii, self.thicknesses))

    def stretching(self, spin: float, rim_stress: float) -> tuple[Floats, Floats]:
        """Return the radial and the hoop stress on the grid, from spinning. A bore is free.

        Args:
            spin: ρω², in N/mm⁴.
            rim_stress: The radial stress that the blades put on the rim, in MPa.
        """
        return self._solve(1, spin, rim_stress, is_held=False)

    def bending(self, rim_moment: float) -> tuple[Floats, Floats]:
        """Return the radial and the hoop stress at one face, from bending. A bore is clamped by its shaft.

        Args:
            rim_moment: The moment for each length of rim, in N·mm/mm.
        """
        rim = float(self.thicknesses[-1])
        radial, hoop = self._solve(3, 0.0, 6 * rim_moment / rim**3, is_held=True)
        return radial * self.thickness(self.grid), hoop * self.thickness(self.grid)

    def _solve(self, power: int, spin: float, at_rim: float, is_held: bool) -> tuple[Floats, Floats]:
        """Solve d(r·hⁿ·σr)/dr = hⁿ·(σθ − ρω²r²), where n is 1 for stretching and 3 for bending.

        The state is E·u and r·hⁿ·σr. The equation is linear, so a loaded and an unloaded solution are
        added in the proportion that gives σr = `at_rim`.
        """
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
        if not self.radii[0]:  # At the centre of a solid disc, σr = σθ.
            start = [(1 - nu) * grid[0], sections[0]]
        elif is_held:
            start = [0.0, sections[0]]
        else:
            start = [grid[0], 0.0]
        free, loaded = integrated(start, 0.0), integrated([0.0, 0.0], spin)
        state = loaded + free * (at_rim * sections[-1] - loaded[1, -1]) / free[1, -1]
        radial = state[1] / sections
        return radial, state[0] / grid + nu * radial
