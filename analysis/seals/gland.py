"""How a gland packing passes on its load. Sizes are in mm."""

import numpy as np

from config.arrays import FloatOrArray, Floats


def inner_over_outer(outer: FloatOrArray, inner: FloatOrArray, lateral: FloatOrArray) -> Floats:
    """Return the packing's stress on the inner wall over that on the outer one.

    Args:
        outer: The packing's outer diameter in mm.
        inner: Its inner diameter in mm.
        lateral: k, the stress on the outer wall over the axial stress.
    """
    poisson = lateral / (1 + lateral)
    return np.asarray(2 * outer**2 / (outer**2 + inner**2 + poisson * (outer**2 - inner**2)))


def decay_per_friction(outer: FloatOrArray, inner: FloatOrArray, lateral: FloatOrArray) -> Floats:
    """Return c in 1/mm, where the axial stress at the depth z is qz = q0·exp(−c·f·z).

    f is the coefficient of friction, and each wall bears its own stress. The arguments are those of
    `inner_over_outer`.
    """
    walls = lateral * outer + lateral * inner_over_outer(outer, inner, lateral) * inner
    return np.asarray(4 * walls / (outer**2 - inner**2))
