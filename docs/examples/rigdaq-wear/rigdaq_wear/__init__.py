"""Pin-on-disc wear tests for rigdaq.

Nothing is imported here, so that the service can load the driver and the rig without SciPy.
"""
