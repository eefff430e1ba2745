"""Campaigns: from finished and imported tests to the table that a fit reads."""

from config.moved import names_of_former_module

__getattr__ = names_of_former_module(__name__)
