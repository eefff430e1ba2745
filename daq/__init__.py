"""The service: acquisition, journal, forwarder, tests, report jobs, API, simulated lab and command line."""

import config  # noqa: F401  It serves the import paths of earlier releases.
