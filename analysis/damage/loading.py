"""From the reader's table to counted cycles, for both `rigdaq rainflow` and `rigdaq fit damage`."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from analysis import arrays
from analysis.damage.columns import COUNTERS, CUMULATIVE, CYCLES_OR_COUNTER, LOADS
from analysis.damage.form import FORMS, Form, form_beside_counter, form_of_levels, form_of_signal
from analysis.damage.listing import rainflow
from analysis.results import FitError, warning
from analysis.tables import Column
from analysis.tables.columns import normal_text
from config import require_choice
from config.arrays import Floats
from config.i18n import Message, say

MEASURES = ("amplitude", "range", "maximum")
# A history is doubted if its counter passes this many times the cycles that its readings hold.
_MOST_UNSEEN = 1.2


@dataclass(frozen=True, kw_only=True)
class Loading:
    """Cycles in `unit`: `count[i]` of them have the size `level[i]` about the mean `mean[i]`."""

    form: Form
    # Of the table that they come from.
    rows: int
    unit: str = "MPa"
    # What `level` is. Only cycles without a mean have another measure than "range".
    measure: str = "range"
    level: Floats
    mean: Floats | None
    count: Floats
    warnings: tuple[Message, ...] = ()

    @property
    def cycles(self) -> float:
        """The number of cycles in all."""
        return float(self.count.sum())

    def listing(self) -> pd.DataFrame:
        """List the cycles as `rainflow` does. The mean is NaN where the table gives none.

        Raises:
            FitError: The levels are maxima, which give no range.
        """
        if self.measure == "maximum":
            raise FitError("spectrum_needs_ratio")
        ranges = 2 * self.level if self.measure == "amplitude" else self.level
        mean = np.nan if self.mean is None else self.mean
        return pd.DataFrame({"range": ranges, "mean": mean, "count": self.count}, copy=False)


def count_cycles(table: pd.DataFrame, stress_is: str | None = None, assumed: str | None = None) -> Loading:
    """Count the cycles of a history, a log of cycles or a block spectrum.

    Args:
        table: As read with the columns of `analysis.damage.columns`.
        stress_is: Which of `MEASURES` the levels of a spectrum are.
        assumed: The measure to take, with a warning, if neither `stress_is` nor the header gives one.

    Raises:
        InputError: A measure or a form is not known. It is a FitError if the table is in doubt or incomplete.
    """
    unit = _unit(table)
    measure = _stated_measure(table, stress_is)
    form = _form(table, measure)
    if form == "history":
        if stress_is:
            raise FitError("history_has_no_measure")
        return replace(_of_history(table), unit=unit)

    warnings = []
    if measure is None and "stress" in table and not _has_both_ends(table):
        if assumed is None:
            raise FitError("spectrum_needs_measure")
        measure = assumed
        warnings.append(warning("spectrum_measure_assumed", measure=Message(f"damage.{assumed}")))
    if form == "spectrum":
        loading = _of_rows(table, measure, form, _block_counts(table))
    else:
        loading = _of_log(table, measure)
    return replace(loading, unit=unit, warnings=(*warnings, *loading.warnings))


def count_history(signal: Floats) -> Loading:
    """Count readings in time order by rainflow. They are taken to be in MPa."""
    cycles = rainflow(signal)
    level, mean, count = (cycles[name].to_numpy() for name in ("range", "mean", "count"))
    return Loading(form="history", rows=len(signal), level=level, mean=mean, count=count)


def _values(table: pd.DataFrame, name: str) -> Floats | None:
    """A column's numbers, or None if it is missing or empty."""
    if name not in table or table[name].isna().all():
        return None
    return table[name].to_numpy(float)


def _filled(table: pd.DataFrame, name: str) -> Floats | None:
    """As `_values`, for a column that needs a value in every row if it has any."""
    values = _values(table, name)
    if values is not None and np.isnan(values).any():
        raise FitError("loading_empty_cell", name=name, line=str(table.index[np.isnan(values)][0]))
    return values


def _first_of(table: pd.DataFrame, columns: Sequence[Column]) -> str | None:
    return next((column.name for column in columns if _values(table, column.name) is not None), None)


def _held(table: pd.DataFrame, name: str) -> Floats:
    """A counter that is written only where it changes holds until then."""
    return table[name].ffill().bfill().to_numpy(float)


def _counter(table: pd.DataFrame) -> Floats | None:
    name = _first_of(table, (*COUNTERS, CUMULATIVE, *CYCLES_OR_COUNTER))
    return _held(table, name) if name else None


def _has_both_ends(table: pd.DataFrame) -> bool:
    return "peak" in table and "valley" in table


def _word(table: pd.DataFrame, name: str) -> str | None:
    """What a column such as `stress_is` says for the whole table."""
    words = sorted({normal_text(word) for word in table[name].unique()}) if name in table else []
    if len(words) > 1:
        raise FitError("loading_mixed", name=name, values=", ".join(word or "—" for word in words))
    return words[0] if words and words[0] else None


def _unit(table: pd.DataFrame) -> str:
    units: dict[str, str] = {}
    for column in LOADS:
        values = _values(table, column.name)
        # Zero is the same in every unit.
        if values is not None and values.any():
            named = table[f"{column.name}_unit"].unique() if f"{column.name}_unit" in table else [""]
            units |= {unit or column.unit: column.name for unit in named}
    if len(units) > 1:
        raise FitError("loading_units", units=", ".join(f"{name} [{unit}]" for unit, name in units.items()))
    return next(iter(units), "MPa")


def _stated_measure(table: pd.DataFrame, stress_is: str | None) -> str | None:
    in_table = _word(table, "stress_is")
    if "stress" not in table and not _has_both_ends(table):
        in_table = "maximum"
    for measure in filter(None, (stress_is, in_table)):
        require_choice(say("what.measure_of_stress"), measure, MEASURES)
    if stress_is and in_table and stress_is != in_table:
        raise FitError("spectrum_two_measures", given=stress_is, measure=Message(f"damage.{in_table}"))
    return stress_is or in_table


def _form(table: pd.DataFrame, measure: str | None) -> Form:
    stated = _word(table, "table_is")
    if stated:
        require_choice("table_is", stated, FORMS)
        return next(form for form in FORMS if form == stated)
    is_signal = "stress" in table and measure is None
    if is_signal and ("peak" in table or "valley" in table):
        raise FitError("loading_signal_and_peaks")
    form = _form_by_numbers(table, is_signal)
    if form is None:
        raise FitError("loading_form" if "stress" in table else "loading_form_of_peaks")
    return form


def _form_by_numbers(table: pd.DataFrame, is_signal: bool) -> Form | None:
    """Tell the form from the numbers. `is_signal` if nothing says that `stress` holds whole cycles."""
    if _has_both_ends(table):
        levels = (table["peak"] - table["valley"]).abs().to_numpy()
    else:
        levels = table["stress" if "stress" in table else "peak"].to_numpy()
    # No amplitude or range changes its sign, but some loggers head any signal "Amplitude".
    if "stress" in table and _word(table, "stress_is") != "maximum" and levels.min() < 0 < levels.max():
        is_signal = True
    name = _first_of(table, (*CYCLES_OR_COUNTER, *COUNTERS, CUMULATIVE))
    if name is None:
        if _has_both_ends(table):
            return "log"
        return "history" if "stress" in table and (is_signal or "stress_is" not in table) else None
    cycles = _held(table, name)
    if name in (column.name for column in COUNTERS):
        return form_of_signal(levels, cycles, True) if is_signal else form_beside_counter(levels, cycles)
    form = form_of_signal(levels, cycles, False) if is_signal else form_of_levels(levels, cycles)
    if form is None and name == CUMULATIVE.name and levels.min() >= 0 and np.diff(cycles).all():
        return "spectrum"
    return form


def _of_history(table: pd.DataFrame) -> Loading:
    if "stress" not in table:
        if _has_both_ends(table):
            return _of_log(table, None)
        raise FitError("loading_needs_valley")
    loading = count_history(table["stress"].to_numpy())
    counter = _counter(table)
    if counter is None:
        return loading
    steps = np.diff(counter)
    passed = float(steps[steps > 0].sum())
    if steps.max(initial=0) > 1 and passed > _MOST_UNSEEN * loading.cycles:
        return replace(loading, warnings=(warning("history_skips", passed=passed, cycles=loading.cycles),))
    return loading


def _block_counts(table: pd.DataFrame) -> Floats:
    names = [column.name for column in CYCLES_OR_COUNTER if _values(table, column.name) is not None]
    if len(names) > 1:
        raise FitError("spectrum_two_counts")
    counts = _filled(table, names[0] if names else CUMULATIVE.name)
    if counts is None:
        raise FitError("spectrum_needs_counts")
    if not names:
        # Cycles that exceed each level may be summed from either end of the table.
        counts = np.diff(counts, prepend=0) if counts[0] <= counts[-1] else -np.diff(counts, append=0)
    _refuse_rows(table, counts < 0, "spectrum_negative_count")
    return counts


def _refuse_rows(table: pd.DataFrame, is_bad: np.ndarray, code: str) -> None:
    if is_bad.any():
        raise FitError(code, line=str(table.index[is_bad][0]))


def _of_log(table: pd.DataFrame, measure: str | None) -> Loading:
    """Each row is one cycle, and also stands for the nearer half of those that were not logged."""
    if "stress" not in table and not _has_both_ends(table) and not {"mean", "ratio"} & set(table):
        raise FitError("loading_needs_valley")
    rows = len(table)
    counter = _counter(table)
    unlogged = np.zeros(rows)
    if counter is not None:
        is_last_of_cycle = np.append(np.diff(np.ceil(counter)) != 0, True)
        table = table[is_last_of_cycle]
        unlogged = _unlogged(np.ceil(counter[is_last_of_cycle]))
    if _has_both_ends(table):
        logged = count_history(table[["peak", "valley"]].to_numpy().ravel())
        between = _of_rows(table, None, "log", unlogged)
        assert logged.mean is not None  # Both ends of each cycle are known.
        assert between.mean is not None
        loading = Loading(
            form="log",
            rows=rows,
            level=np.append(logged.level, between.level),
            mean=np.append(logged.mean, between.mean),
            count=np.append(logged.count, between.count),
        )
    else:
        loading = replace(_of_rows(table, measure, "log", 1 + unlogged), rows=rows)
    if not unlogged.any():
        return loading
    doubt = warning("log_weighted", logged=len(table), unlogged=float(unlogged.sum()))
    return replace(loading, warnings=(doubt,))


def _unlogged(counter: Floats) -> Floats:
    """For each logged cycle, its share of the unlogged ones on either side."""
    steps = np.diff(counter)
    # A counter that falls has started anew.
    gaps = np.maximum(np.where(steps < 0, counter[1:], steps) - 1, 0)
    shares = (np.append(gaps, 0) + np.append(0, gaps)) / 2
    # A log of every 100th cycle begins at 100. One that begins much later is only a part of its test.
    if len(steps) and 1 < counter[0] <= steps[0]:
        shares[0] += counter[0] - 1
    return np.asarray(shares)


def _of_rows(table: pd.DataFrame, measure: str | None, form: Form, counts: Floats) -> Loading:
    """Take each row for one cycle, which occurs as often as `counts` says."""
    if _has_both_ends(table):
        peak, valley = (arrays.finite(name, table[name]) for name in ("peak", "valley"))
        level = np.abs(peak - valley)
        measure = "range"
        mean: Floats | None = (peak + valley) / 2
    else:
        name = "stress" if "stress" in table else "peak"
        level, measure, mean = _with_mean(table, arrays.finite(name, table[name]), measure or "maximum")
        _refuse_rows(table, level < 0, "spectrum_negative_level")
    kept = (counts > 0) & (level > 0)
    return Loading(
        form=form,
        rows=len(table),
        measure=measure,
        level=level[kept],
        mean=None if mean is None else mean[kept],
        count=counts[kept],
    )


def _with_mean(table: pd.DataFrame, level: Floats, measure: str) -> tuple[Floats, str, Floats | None]:
    """Ranges and their means, if another column fixes the cycle; otherwise the levels as they are."""
    mean = _filled(table, "mean")
    ratio = _filled(table, "ratio") if mean is None else None
    if ratio is not None:
        _refuse_rows(table, ratio == 1, "spectrum_ratio_one")
    if measure != "maximum":
        amplitude = level if measure == "amplitude" else level / 2
    elif mean is not None:
        amplitude = level - mean
    elif ratio is not None:
        amplitude = np.abs(level * (1 - ratio)) / 2
    elif "valley" in table:
        amplitude = (level - table["valley"].to_numpy()) / 2
    else:
        return level, measure, None

    if mean is not None:
        return 2 * amplitude, "range", mean
    if ratio is not None:
        return 2 * amplitude, "range", amplitude * (1 + ratio) / (1 - ratio)
    if "valley" in table:
        return 2 * amplitude, "range", table["valley"].to_numpy() + amplitude
    if "peak" in table:
        return 2 * amplitude, "range", table["peak"].to_numpy() - amplitude
    return level, measure, None
