"""Finding the start of a loading or unloading that is out of line with the rest of it.

A gauge or a ram that sticks makes the first steps too stiff, and a gasket that beds in makes them too soft.
They lie at the very end of a power law's range, where a single one can turn the whole line.
"""

import math

import numpy as np
from scipy import special

from config.arrays import Floats

# In ln E. A step this near to the line is never odd, however smooth the record.
_NEGLIGIBLE = 0.02
# One this far off is odd though few steps follow it, unless they scatter nearly as much.
_GROSS, _GROSS_ERRORS = math.log(1.5), 4.0
# Between the two, a t test decides at this quantile.
_SURE = 0.9995
# Two steps give a line but no scatter, so only a far larger departure counts.
_GROSS_FROM_TWO = math.log(2.5)
_FEWEST_FOR_A_LAW = 3


def count_odd_steps(stress: Floats, modulus: Floats) -> int:
    """Count the steps to leave out at the start of a branch.

    Each step in the first half of the branch is compared with the line of ln E on ln q through the steps
    after it. The last one that departs from its line is left out, and so are all before it.

    Args:
        stress: Each step's middle stress in MPa, in time order.
        modulus: Each step's secant modulus in MPa; infinite if the strain stood still.
    """
    halfway = abs(stress[-1] - stress[0]) / 2
    for index in reversed(np.flatnonzero(np.abs(stress - stress[0]) <= halfway).tolist()):
        later = index + 1 + np.flatnonzero(np.isfinite(modulus[index + 1 :]))
        if len(later) < 2:
            continue
        if _is_off_line(np.log(stress[later] / stress[index]), np.log(modulus[later]), modulus[index]):
            # The next step shares readings with this one, so it goes too if it can be spared.
            return index + 2 if len(later) > _FEWEST_FOR_A_LAW else index + 1
    return 0


def _is_off_line(x: Floats, log_moduli: Floats, modulus: float) -> bool:
    """Whether `modulus`, at x = 0, departs from the line through the others."""
    slope, expected = np.polyfit(x, log_moduli, 1)
    departure = abs(math.log(modulus) - expected)
    dof = len(x) - 2
    if not dof:
        return bool(departure > _GROSS_FROM_TWO)
    variance = np.sum((log_moduli - expected - slope * x) ** 2) / dof
    error = math.sqrt(variance * (1 + 1 / len(x) + x.mean() ** 2 / np.sum((x - x.mean()) ** 2)))
    is_gross = departure > max(_GROSS, _GROSS_ERRORS * error)
    is_sure = departure > max(_NEGLIGIBLE, special.stdtrit(dof, _SURE) * error)
    return bool(is_gross or is_sure)
