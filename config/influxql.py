"""Keeping users' names as text in InfluxQL."""


def quoted(name: str, mark: str = '"') -> str:
    """An identifier (in double quotes) or a string (in single ones)."""
    return mark + name.replace("\\", "\\\\").replace(mark, f"\\{mark}") + mark
