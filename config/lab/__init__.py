"""The lab file: its tables, loading it, and naming its mistakes."""

from config.lab.model import Lab
from config.settings import Settings, Text

__all__ = ["Lab", "Settings", "Text"]
