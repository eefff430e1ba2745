"""The keys that a Modbus instrument has in the lab file. They depend on its profile."""

from pydantic import Field, create_model

from config.lab.schema import Instrument
from drivers.core.driver import CounterSettings, IdentifiedSettings
from drivers.modbus.profile import ByteOrder, Profile


class ModbusSettings(Instrument):
    address: int = Field(ge=1, le=255)


class DecimalsSettings(ModbusSettings):
    # As many as the instrument's display shows. There is no default: a guess is wrong tenfold.
    decimals: int = Field(ge=0, le=6)


class OrderSettings(Instrument):
    byte_order: ByteOrder


class StampSettings(Instrument):
    # A value that has not been measured anew for this long is a gap.
    stale_s: float | None = Field(default=None, gt=0)


class ZeroSettings(Instrument):
    # What `rigdaq zero` writes in place of the profile's command: the tare command, say.
    zero_command: int | None = Field(default=None, ge=0, le=0xFFFF)


def settings_for(profile: Profile) -> type[Instrument]:
    """The model of an instrument's table, with just the keys that this profile gives a meaning to."""
    outputs = profile.outputs.values()
    needs: dict[type[Instrument], bool] = {
        DecimalsSettings: any(output.has_decimals for output in outputs),
        CounterSettings: any(output.is_counter for output in outputs),
        StampSettings: any(output.stamp_address is not None for output in outputs),
        OrderSettings: profile.byte_order == "unknown",
        IdentifiedSettings: profile.serial_number is not None,
        ZeroSettings: profile.zero is not None,
        ModbusSettings: True,
    }
    return create_model(
        "ProfileSettings", __base__=tuple(part for part, is_needed in needs.items() if is_needed)
    )
