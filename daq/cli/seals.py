"""Commands for procedures, and for converting leak rates."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from config import require_choice
from config.folders import data_dir_of
from config.i18n import say
from daq.cli.shared import LabFile, RigName, print_table
from daq.client import Client


def procedure(
    lab_file: LabFile, action: Literal["confirm", "skip", "pause", "resume", "abort"], rig: RigName
) -> None:
    """Answer a procedure's prompt, skip its step, pause or resume it, or abort it to the safe state."""
    test = Client(data_dir_of(lab_file)).post("procedure", rig=rig, action=action)
    print(test["progress"], test["procedure"]["prompt"] or "", sep="\n")


def procedures(
    name: Annotated[str | None, typer.Argument(help="Print this one, to copy and change.")] = None,
    lab: Annotated[Path, typer.Option(help="Also those in the folder `procedures` beside it.")] = Path(
        "lab.toml"
    ),
) -> None:
    """List the procedures that `rigdaq start ... procedure=NAME` can run."""
    from config.lab.procedure import load_procedure, procedure_files

    files = procedure_files(lab)
    if name:
        require_choice(say("what.procedure"), name, files)
        print(files[name].read_text("utf-8", "replace"), end="")
        return
    found = {key: load_procedure(lab, key) for key in files}
    print_table([["name", "rig", "does"], *([key, one.rig, one.description] for key, one in found.items())])


def convert(
    rate: Annotated[str, typer.Argument(help='A leak rate with its unit, as in "0.3 sccm".')],
    unit: Annotated[str, typer.Argument(help="Such as ml/s, m3/(s*m), mg/(s*m) or mbar*l/s.")],
    gas: Annotated[str, typer.Option(help="air, nitrogen, helium, argon, hydrogen, methane or co2.")] = "air",
    reference: Annotated[
        str, typer.Option(help="The state of its volumes; absolute.")
    ] = "20 °C, 101.325 kPa",
    diameter: Annotated[
        str | None, typer.Option(help="The outer diameter in mm, for rates per metre.")
    ] = None,
) -> None:
    """Convert a leak rate between volume, mass and throughput, in all or per metre."""
    from config.physics.gas import Gas
    from config.physics.units import parse_quantity

    state = Gas.stated(gas, reference)
    value = state.parse(rate, unit, parse_quantity(diameter, "mm") if diameter else None)
    print(
        f"{value:.6g} {unit} of {state.name}, volumes at {state.celsius:g} °C and {state.kilopascals:g} kPa"
    )
