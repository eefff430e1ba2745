"""One Modbus driver, RTU and TCP, for every instrument that has a profile."""

from drivers.modbus.driver import profile_type, shipped_profile

__all__ = ["profile_type", "shipped_profile"]
