"""Settings from the command line or the environment that take the place of the lab file's."""

from dataclasses import replace

from config.i18n import say
from config.lab import Lab
from config.lab.mistakes import Mistakes
from config.lab.schema import Console, InfluxDb


def influxdb_setting(table: dict[str, object]) -> InfluxDb:
    """Check a table with the keys of [influxdb]. Raises InputError with every mistake in it."""
    mistakes = Mistakes(say("terminal.influxdb_setting"))
    setting = mistakes.validate(InfluxDb, table)
    mistakes.raise_if_any()
    assert setting is not None
    return setting


def with_influxdb(lab: Lab, url: str | None, database: str | None) -> Lab:
    """The lab with another InfluxDB server or database. What is None stays as the lab file has it."""
    given = {key: value for key, value in {"url": url, "database": database}.items() if value}
    if not given:
        return lab
    in_file = lab.influxdb.model_dump() if lab.influxdb else {}
    return replace(lab, influxdb=influxdb_setting(in_file | given))


def with_listen(lab: Lab, listen: str | None) -> Lab:
    """The lab with its console at another HOST:PORT, unless that is None."""
    if not listen:
        return lab
    mistakes = Mistakes("--listen")
    console = mistakes.validate(Console, lab.console.model_dump() | {"listen": listen})
    mistakes.raise_if_any()
    assert console is not None
    return replace(lab, console=console)
