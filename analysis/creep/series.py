"""The colours, markers and legends by which the creep plots tell stresses and temperatures apart."""

from bisect import bisect_right
from collections.abc import Sequence

from analysis.report.plot import MARKERS, PALETTE, Plot
from analysis.results import three_digits
from config.i18n import Translator

# Measured stresses within this ratio share a colour.
_SAME_STRESS = 1.02


def colour_and_marker(series: int) -> tuple[str, str]:
    """Return the colour and marker of a series by its number. The pairs differ after colours repeat."""
    turn, place = divmod(series, len(PALETTE))
    return PALETTE[place], MARKERS[(place + turn) % len(MARKERS)]


def _settings(stresses: Sequence[float]) -> list[float]:
    """Return the lowest stress of each group of nearly equal ones, in rising order."""
    settings: list[float] = []
    for stress in sorted(stresses):
        if not settings or stress > _SAME_STRESS * settings[-1]:
            settings.append(stress)
    return settings


class StressSeries:
    """Gives each stress a colour, a marker and a label, in a plot with a panel for each temperature.

    `panels` has the stresses (MPa) of each panel. A few stresses share one legend; with many, each panel gets
    a legend of its own.
    """

    def __init__(self, panels: Sequence[Sequence[float]], tr: Translator) -> None:
        everywhere = _settings([stress for panel in panels for stress in panel])
        self._is_shared = len(everywhere) <= len(PALETTE)
        self._settings = [everywhere if self._is_shared else _settings(panel) for panel in panels]
        self._tr = tr

    def of(self, panel: int, stress: float) -> tuple[str, str, str]:
        """Return the colour, the marker and the label of one of a panel's stresses (MPa)."""
        settings = self._settings[panel]
        series = bisect_right(settings, stress) - 1
        return *colour_and_marker(series), self._tr("creep.series", stress=three_digits(settings[series]))

    def legend(self, plot: Plot) -> None:
        """Add the shared legend to the plot, or one under each panel."""
        if self._is_shared:
            plot.legend()
        else:
            plot.panel_legends()
