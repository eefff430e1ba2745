"""What a table calls its stress may also be a force or a moment. These are the words for each."""

from config.i18n import Message

# By unit.
QUANTITIES = {"MPa": "stress", "kN": "force", "N·m": "moment"}


def unit_name(unit: str) -> Message:
    """Return the name of a unit of stress, force or moment, as a message."""
    return Message(f"unit.{unit}")


def load_name(unit: str, stress_is: str = "unstated") -> Message:
    """Return what the load is, as in "Force amplitude", from its unit and its measure."""
    return Message(f"load.{QUANTITIES[unit]}_{stress_is}")


def load_label(unit: str, stress_is: str = "unstated", key: str = "load.header") -> Message:
    """The name with its unit, for a table's header; or, with the key "load.axis", for a plot."""
    return Message(key, {"name": load_name(unit, stress_is), "unit": unit_name(unit)})
