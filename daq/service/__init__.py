"""The running service: it takes readings from the buses, judges limits, follows tests and commits."""

from config.moved import names_of_former_module

__getattr__ = names_of_former_module(__name__)
