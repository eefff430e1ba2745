"""`calc disc`: a spinning disc with blades, and its life over radius and texture angle."""

import math
from functools import partial
from typing import Annotated

import numpy as np
from pydantic import Field

from analysis.calc.case import quantity
from analysis.calc.disc_stress import Disc
from analysis.calc.run import Calculation
from analysis.calc.sines import Material, criterion_of, turned
from analysis.calc.worksheet import Worksheet
from analysis.report.model import Figure, Style
from analysis.report.plot import ACCENT, INK, WARM, Plot
from analysis.results import warning
from config import InputError
from config.arrays import Floats
from config.i18n import say
from config.settings import Settings

_ANGLES = np.arange(0.0, 181.0, 2.5)
# Beyond this thickness over diameter, a disc is not thin.
_THIN = 0.25


class Station(Settings):
    """A point of the disc's profile, in mm. The thickness is linear between stations."""

    radius: Annotated[float, quantity("mm", least=0)]
    thickness: Annotated[float, quantity("mm")]


class Blades(Settings):
    """The blades on the rim. Mass and loads are those of one blade; `centre_radius` is that of its mass."""

    count: int = Field(gt=0)
    mass: Annotated[float, quantity("kg")]
    centre_radius: Annotated[float, quantity("mm")]
    bending_moment: Annotated[float, quantity("N*mm", least=0)] = 0.0
    tangential_force: Annotated[float, quantity("N", least=0)] = 0.0


class Case(Settings):
    """A case file of `calc disc`. `speed` is in revolutions a second, and `cycles` is the required life."""

    speed: Annotated[float, quantity("Hz")]
    density: Annotated[float, quantity("kg/m3")]
    poisson: Annotated[float, quantity(least=0, most=0.5)] = 0.3
    profile: list[Station] = Field(min_length=2)
    blades: Blades | None = None
    material: Material | None = None
    cycles: Annotated[float | None, quantity()] = None


def _stresses(case: Case, disc: Disc, sheet: Worksheet) -> Floats:
    """Return the stresses in MPa by face, radius and component. Axis 1 is radial."""
    rim, thickness, grid = disc.radii[-1], disc.thicknesses[-1], disc.grid
    sheet.given({"f": case.speed, "R": rim, "h": thickness})
    omega = sheet.step("angular_speed", "ω = 2π·{f}", 2 * math.pi * case.speed, "1/s")
    pull = moment = torque = 0.0
    if blades := case.blades:
        if blades.centre_radius < rim:
            raise InputError(say("calc_error.blades_inside_rim"))
        sheet.given({"z": blades.count, "m": blades.mass, "rc": blades.centre_radius})
        force = blades.count * blades.mass * omega**2 * blades.centre_radius / 1000
        pull = sheet.step(
            "rim_stress",
            "σR = {z}·{m}·{ω}²·{rc}/(2000·π·{R}·{h})",
            force / (2 * math.pi * rim * thickness),
            "MPa",
        )
        moment = blades.count * blades.bending_moment / (2 * math.pi * rim)
        torque = blades.count * blades.tangential_force * blades.centre_radius
    if torque and not disc.radii[0]:
        raise InputError(say("calc_error.torque_without_bore"))
    stress = np.zeros((2, len(grid), 6))
    stress[..., :2] = np.transpose(disc.stretching(case.density * 1e-12 * omega**2, pull))
    stress[..., :2] += np.array([1, -1])[:, None, None] * np.transpose(disc.bending(moment))
    stress[..., 3] = torque / (2 * math.pi * grid**2 * disc.thickness(grid))
    return stress


def _work(case: Case, sheet: Worksheet) -> None:
    """Find the greatest stresses and, with a material, the life at the worst radius and texture angle.

    Raises:
        InputError: The profile, the blades or the material contradict themselves, or one is missing.
    """
    radii, thicknesses = np.array([(station.radius, station.thickness) for station in case.profile]).T
    if (np.diff(radii) <= 0).any():
        raise InputError(say("calc_error.radii_unsorted"))
    disc = Disc(radii, thicknesses, case.poisson)
    grid = disc.grid
    stress = _stresses(case, disc, sheet)
    sheet.step("greatest_radial", "σr: d(r·h·σr)/dr = h·(σθ − ρ·ω²·r²)", float(stress[..., 0].max()), "MPa")
    sheet.step("greatest_hoop", "σθ = E·u/r + ν·σr", float(stress[..., 1].max()), "MPa")
    if thicknesses.max() > _THIN * 2 * radii[-1]:
        sheet.warnings.append(warning("disc_not_thin"))
    sheet.extra["stresses"] = {
        "radius": grid.tolist(),
        "radial": stress[..., 0].max(axis=0).tolist(),
        "hoop": stress[..., 1].max(axis=0).tolist(),
    }
    sheet.figures.append(partial(_stress_figure, disc, stress))
    if case.material is None:
        if case.cycles:
            raise InputError(say("calc_error.no_material"))
        return
    criterion = criterion_of(case.material, sheet)
    in_texture = turned(stress[:, :, None], _ANGLES)
    # One cycle runs from rest to full speed.
    equivalents = criterion.equivalent(in_texture, 0 * in_texture)
    worst = np.unravel_index(equivalents.round(9).argmax(), equivalents.shape)
    sheet.step("worst_radius", "r", float(grid[worst[1]]), "mm")
    sheet.step("worst_angle", "φ", float(_ANGLES[worst[2]]), "°")
    criterion.judge(sheet, in_texture[worst], 0 * in_texture[worst], case.cycles)
    lives = criterion.life(equivalents.max(axis=0))
    if np.isfinite(lives).any():
        sheet.figures.append(partial(_life_map, grid, lives))


def _stress_figure(disc: Disc, stress: Floats, style: Style) -> Figure:
    tr, plot = style.tr, Plot(style, height=2.8, panels=2, share_y=False)
    profile, stresses = plot.axes
    profile.fill_between(disc.radii, -disc.thicknesses / 2, disc.thicknesses / 2, color=INK, alpha=0.3)
    profile.set(xlabel=tr("calc.radius"), ylabel=tr.unit("mm"))
    profile.set_aspect("equal", "datalim")
    for at, (label, colour) in enumerate((("σr", ACCENT), ("σθ", WARM))):
        stresses.plot(disc.grid, stress[0, :, at], color=colour, label=label)
        stresses.plot(disc.grid, stress[1, :, at], "--", color=colour, lw=1)
    stresses.set(xlabel=tr("calc.radius"), ylabel=tr.unit("MPa"))
    plot.legend()
    return plot.figure(tr("calc.caption_disc"))


def _life_map(grid: Floats, lives: Floats, style: Style) -> Figure:
    tr, plot = style.tr, Plot(style, height=3.0)
    axes, logs = plot.axes[0], np.log10(np.clip(lives, 1, 1e12))
    levels = np.floor(2 * logs.min()) / 2 + np.arange(7) / 2
    filled = axes.contourf(grid, _ANGLES, logs.T, levels, cmap="YlOrRd_r", extend="max")
    axes.figure.colorbar(filled, label="lg N", format=lambda value, _: tr.exact(value))
    axes.set(xlabel=tr("calc.radius"), ylabel=tr("calc.angle"), yticks=np.arange(0, 181, 45))
    return plot.figure(tr("calc.caption_life_map"))


DISC = Calculation("disc", Case, _work, ("life", "worst_radius", "greatest_hoop", "greatest_radial"))
