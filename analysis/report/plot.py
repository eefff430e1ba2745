"""One look for every plot."""

import io
import math
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from analysis.report.model import Figure, Style
from config.arrays import Floats

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis

# For points and guides, for a fitted line, and for a limit or a warning.
INK, ACCENT, WARM = "#1c2733", "#1f6fb2", "#b3401e"
# Told apart by people with colour blindness, and with the markers also in a grey print.
PALETTE = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#555555")
MARKERS = "os^Dvp"

_WIDTH = 6.9  # Inches: the text width of the PDF.
_MOST_COLUMNS = 3
_DIRECTIONS = {"right": (1, 0), "up": (0, 1), "down": (0, -1)}
_RC_PARAMS: dict[Any, Any] = {
    "font.size": 8.5,
    "axes.titlesize": 9,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.edgecolor": "#7b8794",
    "grid.color": "#e1e5ea",
    "lines.markersize": 4.5,
    "svg.hashsalt": "rigdaq",
}


class Plot:
    """A matplotlib figure in the reports' style, as wide as the page's text.

    Draw on its `axes` with matplotlib, and finish with `figure`:

        plot = Plot(style, height=3.0)
        plot.axes[0].plot(stress, strain, "o", color=INK, label=plot.literal(name))
        plot.legend()
        figure = plot.figure(caption)

    Args:
        style: The report's style. The ticks get its language's decimal mark.
        height: In inches, for one row of panels. More rows make the figure higher, up to 8 inches.
        panels: How many panels it has, at least 1. They stand in rows of up to three.
        share_y: Whether the panels have one vertical scale.

    Attributes:
        axes: The matplotlib axes of each panel, row by row.
    """

    def __init__(self, style: Style, height: float, panels: int = 1, share_y: bool = True) -> None:
        # matplotlib is slow to import, and a fit without a report does not need it.
        import matplotlib.figure

        matplotlib.rcParams.update(_RC_PARAMS)
        self._style = style
        self._share_y = share_y
        rows = math.ceil(panels / _MOST_COLUMNS)
        self._figure = matplotlib.figure.Figure((_WIDTH, min(height * rows**0.5, 8.0)), layout="constrained")
        self._columns = math.ceil(panels / rows)
        grid = self._figure.subplots(rows, self._columns, sharey=share_y, squeeze=False)
        self.axes: list[Axes] = list(grid.flat[:panels])
        for spare in grid.flat[panels:]:
            spare.remove()
        for axes in self.axes:
            for axis in (axes.xaxis, axes.yaxis):
                axis.set_major_formatter(self._tick)

    @staticmethod
    def literal(name: str) -> str:
        """Escape a user's name for a label. matplotlib reads $…$ as a formula, and hides a leading _."""
        return "\u200b" + name.replace("$", r"\$")

    def _tick(self, value: float, _position: float) -> str:
        return self._style.tr.exact(round(value, 12))

    def log_axis(self, axis: "Axis", label: str, low: float, high: float) -> None:
        """Make an axis logarithmic, with ticks that suit its range.

        Args:
            axis: The `xaxis` or the `yaxis` of one of the panels.
            label: Its title, with the unit.
            low: Its lower limit, above zero.
            high: Its upper limit.
        """
        from matplotlib import ticker

        name = "x" if axis is axis.axes.xaxis else "y"
        axis.axes.set(**{f"{name}scale": "log", f"{name}lim": (low, high), f"{name}label": label})
        decades = math.log10(high / low)
        if decades < 0.9:
            axis.set_major_locator(ticker.MaxNLocator(9 if name == "y" else 6, steps=[1, 2, 5, 10]))
        else:
            # Ticks at 2 and 5 need room, of which labels take more along the horizontal axis.
            most_decades = 2.5 if name == "y" else 2
            multiples = (1, 2, 5) if decades < most_decades else (1,)
            axis.set_major_locator(ticker.LogLocator(subs=multiples, numticks=8))
        axis.set_minor_locator(ticker.NullLocator())
        is_plain = low > 1e-3 and high < 1e4
        axis.set_major_formatter(self._tick if is_plain else self._power_tick)

    def _power_tick(self, value: float, _position: float) -> str:
        return self._style.tr.power_of_ten(value)

    def bounds(
        self,
        axes: "Axes",
        x: Floats,
        y: Floats,
        direction: Literal["right", "up", "down"],
        colour: str,
        label: str | None = None,
    ) -> None:
        """Draw censored points, such as run-outs, as open circles with arrows.

        Args:
            axes: The panel.
            x: The points' horizontal positions, which may be none.
            y: Their vertical positions.
            direction: The side on which the true values lie, to which the arrows point.
            colour: A matplotlib colour.
            label: Their entry in the legend, if they need one.
        """
        from matplotlib.path import Path

        if not len(x):
            return
        dx, dy = _DIRECTIONS[direction]
        to_the_right = np.array([(0.17, 0), (1, 0), (0.72, 0.15), (1, 0), (0.72, -0.15)])
        arrow = to_the_right @ np.array([(dx, dy), (-dy, dx)])
        pen = [Path.MOVETO, Path.LINETO, Path.MOVETO, Path.LINETO, Path.LINETO]
        marker = Path.make_compound_path(Path.circle((0, 0), 0.17), Path(arrow, pen))
        axes.plot(x, y, ls="", marker=marker, ms=28, mfc="none", mec=colour, mew=0.9, label=label)

    def residual_guides(self, axes: "Axes") -> None:
        """Prepare a panel for residuals in standard deviations: a line at 0, a band to ±2, a label."""
        axes.axhspan(-2, 2, color=ACCENT, alpha=0.1, lw=0)
        axes.axhline(0, color=ACCENT, lw=1)
        axes.margins(y=0.15)
        axes.set_ylabel(self._style.tr("report.residual_axis"))

    def legend(self) -> None:
        """Add one legend under all the panels, with each label once. Without labels, add none."""
        entries = {
            label: handle
            for axes in self.axes
            for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
        }
        if not entries:
            return
        columns = 3 if max(map(len, entries)) > 20 else 5
        self._figure.legend(
            entries.values(),
            entries,
            loc="outside lower center",
            ncols=columns,
            frameon=False,
            handletextpad=1.2,
        )

    def panel_legends(self) -> None:
        """Add a legend under each panel, for panels whose series differ."""
        for axes in self.axes:
            handles, labels = axes.get_legend_handles_labels()
            entries = dict(zip(labels, handles, strict=True))
            axes.legend(
                entries.values(),
                entries,
                loc="upper center",
                bbox_to_anchor=(0.5, 0),
                borderaxespad=4.5,  # In font sizes: clear of the axis' ticks and label.
                ncols=6 // self._columns,
                fontsize=7,
                frameon=False,
                handlelength=1.0,
                handletextpad=0.4,
                columnspacing=0.8,
            )

    def label_rows(self, label: str) -> None:
        """Name the vertical axis once for each row of panels."""
        for axes in self.axes[:: self._columns]:
            axes.set_ylabel(label)

    def figure(self, caption: str) -> Figure:
        """Finish the plot, and return it as a part of a report with this caption.

        A plot of simulated data is marked so in its corner.
        """
        for index, axes in enumerate(self.axes):
            if self._share_y and index % self._columns:
                axes.set_ylabel("")
        if self._style.simulated:  # In the picture itself, which may be copied out of the report.
            self._figure.suptitle(
                self._style.tr("report.simulated_mark"), x=0.995, ha="right", size=7, color=WARM
            )
        svg = io.StringIO()
        self._figure.savefig(svg, format="svg", metadata=dict.fromkeys(("Date", "Creator", "Type", "Format")))
        return Figure(svg.getvalue()[svg.getvalue().index("<svg") :], caption)
