"""Reading channels back from InfluxDB into a CSV file like that of `rigdaq export`."""

from collections.abc import Iterator, Sequence
from contextlib import closing
from pathlib import Path

import pandas as pd

from config import InputError
from config.files import replacing, spreadsheet_text
from config.i18n import say
from config.influxql import quoted
from config.lab.schema import InfluxDb
from daq.errors import ServiceError
from daq.influx.server import InfluxError, InfluxServer
from daq.reports.export import utc_index

# No more than a server may be set to give at once.
_PAGE_ROWS = 10_000


def fetch_csv(
    settings: InfluxDb, rig: str, channels: Sequence[str], test_id: int | None, per_cycle: bool, out: Path
) -> int:
    """Returns the number of rows."""
    count, unseen = 0, set(channels)
    with (
        closing(InfluxServer(settings)) as server,
        replacing(out) as partial,
        partial.open("w", encoding="utf-8", newline="") as file,
    ):
        for page in _pages(server, rig, channels, test_id, per_cycle):
            unseen -= set(page.dropna(axis=1, how="all"))
            page.index = utc_index(page.index)
            header = [spreadsheet_text(channel) for channel in channels]
            page.to_csv(file, header=False if count else header, lineterminator="\n")
            count += len(page)
        if unseen:
            raise InputError(say("influx.no_readings", channels=", ".join(sorted(unseen)), rig=rig))
    return count


def _pages(
    server: InfluxServer, rig: str, channels: Sequence[str], test_id: int | None, per_cycle: bool
) -> Iterator[pd.DataFrame]:
    where = '"rig" = ' + quoted(rig, "'") + ("" if test_id is None else f" AND \"test\" = '{test_id}'")
    chosen = (
        f"SELECT {', '.join(map(quoted, channels))} FROM {'cycles' if per_cycle else 'samples'} WHERE {where}"
    )
    after = 0
    try:
        while series := server.query(f"{chosen} AND time > {after} LIMIT {_PAGE_ROWS}"):
            rows = series[0]["values"]
            yield pd.DataFrame([row[1:] for row in rows], [row[0] for row in rows], list(channels), float)
            after = rows[-1][0]
    except InfluxError as error:
        raise ServiceError(str(error)) from error
