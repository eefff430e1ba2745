"""The service: acquisition, journal, forwarder, tests, report jobs, API, simulated lab and command line."""
