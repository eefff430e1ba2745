"""Failures that are not the user's mistake."""


class ServiceError(Exception):
    """Exit status 1, with a message that needs no traceback."""
