import numpy as np
import pytest

from daq.journal.overview import FILE_NAME, Overview
from daq.reports.traces import plots_of
from drivers import Block
from drivers.core.clock import SECOND
from tests.support.replay import Replay


@pytest.mark.parametrize("hours", [0.02, 1, 170])
def test_no_peak_vanishes_and_a_gap_stays_a_gap(tmp_path, hours):
    with Replay(tmp_path) as replay:
        replay.start()
        times = replay.now() + np.linspace(0, hours * 3600 * SECOND, 200_000).astype(np.int64)
        values = np.random.default_rng(0).normal(0, 0.01, (len(times), 2))
        values[77_777, 0], values[123, 0] = 0.9, -0.7
        for part in np.delete(np.split(np.arange(len(times)), 100), range(60, 70), axis=0):
            replay.recorder.deliver(
                "amplifier", Block(("ch1", "ch2"), times[part], values[part], np.zeros((2000, 2), "u1"))
            )
            replay.recorder.supervisor._filers.clear()
            replay.recorder.flush()
    for _ in range(2):
        with Overview(replay.data_dir) as overview:
            while overview.take_more():
                pass
            (trace,) = plots_of(overview, "urs20", replay.test, int(times[0]), int(times[-1]))["load", "kN"]
        assert (np.nanmin(trace.values), np.nanmax(trace.values)) == pytest.approx((-70, 90))
        assert (len(trace.values) < 1700, np.isnan(trace.values).sum()) == (True, 1)
        (replay.data_dir / FILE_NAME).unlink()
