"""Units, gases and strain gauges: the physics that the lab file, the service and the fits share."""
