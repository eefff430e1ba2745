"""The wordings that a lab's own packages bring, for reading the messages that the journal holds."""

import functools
from importlib.metadata import entry_points


@functools.cache
def load_added_wordings() -> None:
    """Load every kind of rig, driver and fit that a package adds, and so its wordings.

    A stored message whose wording is not loaded stays in English. A registry to which no package adds is not
    imported, as that takes up to a second.
    """
    groups = entry_points().groups
    if "rigdaq.rigs" in groups:
        from daq.rigs import RIG_KINDS

        list(RIG_KINDS)
    if "rigdaq.drivers" in groups:
        from drivers import DRIVERS

        list(DRIVERS)
    if "rigdaq.fits" in groups:
        from analysis import FITS

        list(FITS)
