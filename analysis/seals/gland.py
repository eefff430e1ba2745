"""How a gland packing passes on its load. Sizes are in mm."""

import numpy as np

from config.arrays import FloatOrArray, Floats


def inner_over_outer(outer: FloatOrArray, inner: FloatOrArray, lateral: FloatOrArray) -> Floats:
    """The load on the inner wall over that on the outer one. `lateral` is k, wall over axial stress."""
    poisson = lateral / (1 + lateral)
    return np.asarray(2 * outer**2 / (outer**2 + inner**2 + poisson * (outer**2 - inner**2)))


def decay_per_friction(outer: FloatOrArray, inner: FloatOrArray, lateral: FloatOrArray) -> Floats:
    """With the walls apart, qz = q0·exp(−this·f·z), for the outer wall's k."""
    walls = lateral * outer + lateral * inner_over_outer(outer, inner, lateral) * inner
    return np.asarray(4 * walls / (outer**2 - inner**2))
