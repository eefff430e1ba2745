"""The colours, markers and legends by which the creep plots tell stresses and temperatures apart."""

from collections.abc import Sequence

from analysis.report.plot import MARKERS, PALETTE, Plot
from analysis.results import three_digits
from config.i18n import Translator

# Measured stresses within this ratio share a colour.
_SAME_STRESS = 1.02


def look(series: int) -> tuple[str, str]:
    """A colour and a marker. The pairs differ even when the colours come round again."""
    turn, place = divmod(series, len(PALETTE))
    return PALETTE[place], MARKERS[(place + turn) % len(MARKERS)]


def _settings(stresses: Sequence[float]) -> list[float]:
    settings: list[float] = []
    for stress in sorted(stresses):
        if not settings or stress > _SAME_STRESS * settings[-1]:
            settings.append(stress)
    return settings


class StressSeries:
    """For a plot with a panel for each temperature. A few stresses share one legend; many get one a panel."""

    def __init__(self, panels: Sequence[Sequence[float]], tr: Translator) -> None:
        everywhere = _settings([stress for panel in panels for stress in panel])
        self._is_shared = len(everywhere) <= len(PALETTE)
        self._settings = [everywhere if self._is_shared else _settings(panel) for panel in panels]
        self._tr = tr

    def of(self, panel: int, stress: float) -> tuple[str, str, str]:
        """The colour, the marker and the label."""
        settings = self._settings[panel]
        series = sum(setting <= stress for setting in settings) - 1
        return *look(series), self._tr("creep.series", stress=three_digits(settings[series]))

    def legend(self, plot: Plot) -> None:
        if self._is_shared:
            plot.legend()
        else:
            plot.panel_legends()
