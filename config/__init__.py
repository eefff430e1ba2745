"""The lab file, units, translations and the error that every package shares.

Only light modules are imported here, so that `rigdaq --help` starts quickly.
"""

from config.errors import InputError, require_choice, suggest
from config.moved import serve_old_paths

serve_old_paths()

__all__ = ["InputError", "require_choice", "suggest"]
