"""Reading a fit's options, which come as text."""

import json
import re
from pathlib import Path
from typing import Any

from config import InputError
from config.files import decode, read_bytes
from config.physics.units import parse_quantity


def number(name: str, text: str | None, unit: str = "", above: float = 0.0) -> float | None:
    if text is None:
        return None
    flag = f"--{name.replace('_', '-')}"
    try:
        value = parse_quantity(text, unit)
    except InputError as error:
        raise InputError(f"{flag}: {error}") from error
    if value <= above:
        raise InputError(f"{flag} must be above {round(above, 6) + 0.0:g}, not {text}.")
    return value


def needed(name: str, text: str | None, unit: str) -> float:
    if (value := number(name, text, unit)) is None:
        raise InputError(f"--{name.replace('_', '-')} is missing. Add it, in {unit} or with its unit.")
    return value


def numbers(name: str, text: str | None, unit: str = "", above: float = 0.0) -> tuple[float, ...]:
    """Parted by commas, or by semicolons if they have decimal commas."""
    parts = re.split(";" if ";" in text else ",", text) if text else []
    return tuple(number(name, part, unit, above) or 0.0 for part in parts if part.strip())


def share(name: str, text: str | None) -> float | None:
    """Given as 0.9, 90% or 90."""
    value = number(name, text)
    return value / 100 if value and value >= 1 and "%" not in (text or "") else value


def saved_fit(path: Path) -> dict[str, Any]:
    try:
        saved = json.loads(decode(read_bytes(path))[0])
    except json.JSONDecodeError as error:
        raise InputError(
            f"{path}: is not the JSON of a fit ({error}). Make one with `rigdaq fit --json`."
        ) from error
    if not isinstance(saved, dict) or "parameters" not in saved:
        raise InputError(f"{path}: is not the JSON of a fit. Make one with `rigdaq fit --json`.")
    return saved
