"""`calc multiaxial`: the life of one stress cycle, or of each in a finite-element program's table."""

import functools
import math
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import pandas as pd

from analysis.calc.case import quantity, read_by
from analysis.calc.report import shown
from analysis.calc.run import Calculation
from analysis.calc.sines import COMPONENTS, Criterion, Material, criterion_of, turned
from analysis.calc.worksheet import Worksheet
from analysis.report.model import Figure, Style, Table
from analysis.report.plot import ACCENT, WARM, Plot
from analysis.results import warning
from analysis.tables import Column, Dataset, read_table
from config import InputError
from config.arrays import Floats
from config.folders import beside
from config.i18n import Translator, say
from config.settings import Settings

Component = Annotated[float, quantity("MPa", least=-math.inf)]
_LISTED = 10
_AXES = dict(zip(COMPONENTS, ("xx", "yy", "zz", "xy", "xz", "yz"), strict=True))


def _stress_column(component: str, is_minimum: bool) -> Column:
    """Return the column of one component at one end of the cycle, with the headers that programs give it."""
    spellings = (component, f"s.{component}", f"s{_AXES[component]}", f"σ{component[1:]}")
    endings = (" min",) if is_minimum else ("", " max")
    aliases = "|".join(spelling + ending for spelling in spellings for ending in endings)
    return Column(f"{component}_min" if is_minimum else component, aliases, "MPa", required=False)


COLUMNS = (
    Column("point", "node|element|id|label|узел|элемент|точка", holds="text", required=False),
    *(_stress_column(component, is_minimum=False) for component in COMPONENTS),
    *(_stress_column(component, is_minimum=True) for component in COMPONENTS),
)


class Tensor(Settings):
    """The stresses at one end of a cycle, in MPa."""

    s11: Component = 0.0
    s22: Component = 0.0
    s33: Component = 0.0
    s12: Component = 0.0
    s13: Component = 0.0
    s23: Component = 0.0


@functools.lru_cache(1)
def _read(path: Path, _changed: int) -> Dataset:
    return read_table(path, COLUMNS)


def _table(path: Path) -> Dataset:
    """Read the table once for all runs of a calculation, and again when its file changes."""
    return _read(path, path.stat().st_mtime_ns if path.exists() else 0)


class Case(Settings):
    """A case file of `calc multiaxial`: one cycle from `minimum` to `maximum`, or a `table` of cycles.

    The texture lies `texture_deg` from axis 1 towards axis 2. `cycles` is the required life.
    """

    material: Material
    maximum: Tensor | None = None
    minimum: Tensor = Tensor()
    table: Annotated[Any, read_by(lambda name, fits: _table(beside(fits.case, str(name))))] = None
    texture_deg: Annotated[float, quantity(least=-360, most=360)] = 0.0
    cycles: Annotated[float | None, quantity()] = None


def _cycles(case: Case, sheet: Worksheet) -> pd.DataFrame:
    """Return a row of stresses for each cycle, whichever way the case gives them."""
    if bool(case.maximum) == bool(case.table) or (case.table and "minimum" in case.model_fields_set):
        raise InputError(say("calc_error.cycle_or_table"))
    if case.maximum:
        return pd.DataFrame([case.maximum.model_dump() | {f"{name}_min": x for name, x in case.minimum}])
    table = case.table.included
    if not set(COMPONENTS) & set(table):
        raise InputError(say("calc_error.no_stress_columns", columns=", ".join(COMPONENTS)))
    missing = [name for name in COMPONENTS if name not in table]
    sheet.warnings += case.table.warnings
    if missing:
        sheet.warnings.append(warning("components_zero", names=", ".join(missing)))
    sheet.tables.append(
        lambda tr: Table(
            [tr("section.method")], [[tr.render(line)] for line in case.table.origin], text_columns=(0,)
        )
    )
    return pd.DataFrame(table)


def _work(case: Case, sheet: Worksheet) -> None:
    """Find the life of the worst cycle and, for a table, of every point.

    Raises:
        InputError: The material's constants contradict each other, or the case gives no single loading.
    """
    criterion = criterion_of(case.material, sheet)
    table = _cycles(case, sheet)
    first, second = (
        turned(
            table.reindex(columns=[name + end for name in COMPONENTS], fill_value=0.0).to_numpy(float),
            case.texture_deg,
        )
        for end in ("", "_min")
    )
    equivalents = criterion.equivalent(first, second)
    order = np.argsort(-equivalents, kind="stable")
    criterion.judge(sheet, first[order[0]], second[order[0]], case.cycles)
    sheet.figures.append(functools.partial(_figure, criterion, float(equivalents[order[0]])))
    if case.table:
        names = np.asarray(table.get("point", table.index), str)[order]
        lives = criterion.life(equivalents[order])
        sheet.extra["points"] = [
            {"point": name, "equivalent": stress, "life": life if life < math.inf else None}
            for name, stress, life in zip(
                names.tolist(), equivalents[order].tolist(), lives.tolist(), strict=True
            )
        ]
        sheet.tables.insert(0, functools.partial(_worst, names.tolist(), equivalents[order], lives))


def _worst(names: list[str], equivalents: Floats, lives: Floats, tr: Translator) -> Table:
    rows = [
        [name, shown(stress, tr), shown(life, tr)]
        for name, stress, life in zip(names[:_LISTED], equivalents, lives, strict=False)
    ]
    return Table(
        [tr("calc.point"), f"σeq, {tr.unit('MPa')}", tr("column.cycles")],
        rows,
        tr("calc.worst_points", count=len(names)),
        (0,),
    )


def _figure(criterion: Criterion, equivalent: float, style: Style) -> Figure:
    tr, plot = style.tr, Plot(style, height=3.0)
    cycles = np.geomspace(1e3, 1e9, 100)
    axes = plot.axes[0]
    axes.plot(cycles, criterion.s0 + criterion.a * cycles**criterion.beta, color=ACCENT, label="S0 + A·N^β")
    axes.axhline(equivalent, color=WARM, label=tr("calc.working_point"))
    axes.set_ylabel(f"σeq, {tr.unit('MPa')}")
    plot.log_axis(axes.xaxis, tr("column.cycles"), cycles[0], cycles[-1])
    plot.legend()
    return plot.figure(tr("calc.caption_multiaxial"))


MULTIAXIAL = Calculation("multiaxial", Case, _work, ("life", "equivalent", "S0"))
