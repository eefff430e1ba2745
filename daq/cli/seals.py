"""Commands for procedures, and for converting leak rates."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from config import require_choice
from config.i18n import Message, say
from daq.cli.framework import fills_help
from daq.cli.language import translator, word
from daq.cli.shared import LabFile, RigName, client_of, print_table, show
from daq.cli.status import prompt_of


def procedure(
    lab_file: LabFile,
    action: Annotated[
        Literal["confirm", "skip", "pause", "resume", "abort"], typer.Argument(help="flag.action")
    ],
    rig: RigName,
) -> None:
    """Answer a procedure's prompt, skip its step, pause or resume it, or abort it to the safe state."""
    test = client_of(lab_file).post("procedure", rig=rig, action=action)
    print(test["progress"], prompt_of(test["procedure"]), sep="\n")


def procedures(
    name: Annotated[str | None, typer.Argument(help="flag.procedure_name")] = None,
    lab: Annotated[Path, typer.Option(help="flag.procedures_lab")] = Path("lab.toml"),
) -> None:
    """List the procedures that `rigdaq start ... procedure=NAME` can run."""
    from config.lab.procedure import load_procedure, procedure_files

    files = procedure_files(lab)
    if name:
        require_choice(say("what.procedure"), name, files)
        print(files[name].read_text("utf-8", "replace"), end="")
        return
    rows: list[list[str]] = [[Message(f"heading.{name}") for name in ("name", "rig", "does")]]
    for key in files:
        found = load_procedure(lab, key)
        translated = found.description_ru if translator().language == "ru" else None
        rows.append([key, found.rig, translated or found.description])
    print_table(rows)


@fills_help("flag.gas")
def _gases() -> str:
    from config.physics.gas import GASES

    return ", ".join(GASES)


def convert(
    rate: Annotated[str, typer.Argument(help="flag.rate")],
    unit: Annotated[str, typer.Argument(help="flag.rate_unit")],
    gas: Annotated[str, typer.Option(help="flag.gas")] = "air",
    reference: Annotated[str, typer.Option(help="flag.reference")] = "20 °C, 101.325 kPa",
    diameter: Annotated[str | None, typer.Option(help="flag.diameter")] = None,
) -> None:
    """Convert a leak rate between volume, mass and throughput, in all or per metre."""
    from config.physics.gas import Gas
    from config.physics.units import parse_quantity

    state = Gas.stated(gas, reference)
    value = state.parse(rate, unit, parse_quantity(diameter, "mm") if diameter else None)
    show(
        say(
            "terminal.converted",
            value=value,
            unit=word(f"unit.{unit}", unit),
            gas=word(f"choice.{state.name}", state.name),
            celsius=state.celsius,
            kilopascals=state.kilopascals,
        )
    )
