"""Grafana dashboards and their provisioning, generated from the lab file."""

from dashboards.provisioning import write_dashboards

__all__ = ["write_dashboards"]
