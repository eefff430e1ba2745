"""A lab on virtual time: the production recorder, monitors, journal and results, fed by hand."""

from contextlib import ExitStack
from dataclasses import replace

import numpy as np

from daq.campaigns.doubts import summary_of
from daq.campaigns.results import result_of
from daq.journal import JournalWriter
from daq.rigs import labfile
from daq.rigs.base import RigNow
from daq.service.live import Live
from daq.service.logbook import Logbook
from daq.service.machines import Machines
from daq.service.recorder import Recorder
from daq.service.timekeeping import Timekeeper, starting_clock
from daq.service.watchers import channel_rates
from drivers import Block
from drivers.core.clock import SECOND

EPOCH = 1_800_000_000 * SECOND
RIG = "rig"


class Relay:
    """Stands for the stop relay, which needs a bus."""

    reason = None

    def stop(self, reason):
        self.reason = self.reason or reason


class World(ExitStack):
    """Its one rig is named "rig". Times are seconds of true time, and `seconds` is the present."""

    def __init__(self, folder, lab_text, has_relay=False):
        super().__init__()
        self.path = folder / "lab.toml"
        self.relay = Relay() if has_relay else None
        self.seconds = 0.0
        # By how much the PC's date is wrong.
        self.date_error_s = 0.0
        self.test_id = None
        self.edit(lab_text)
        self.lab.data_dir.mkdir()
        self.restart()

    def edit(self, lab_text):
        """It takes effect at the next restart."""
        self.path.write_text(lab_text, "utf-8")
        self.lab = labfile.load(self.path)

    def _steady_ns(self):
        return round(self.seconds * SECOND)

    def _system_ns(self):
        return EPOCH + round((self.seconds + self.date_error_s) * SECOND)

    def now(self):
        """By the service's clock."""
        return self.clock.now()

    def restart(self):
        """As after a crash. Move `seconds` on first, for the time that the service was down."""
        self.close()
        self.journal = self.enter_context(JournalWriter(self.lab.data_dir))
        self.clock = starting_clock(self.journal, self._system_ns, self._steady_ns, boot="one")
        machines = Machines({RIG: self.relay} if self.relay else {}, {})
        logbook = Logbook(self.journal, self.clock, Live())
        # Time passes in strides here, and none of them is a pause of the PC.
        self._timekeeper = Timekeeper(self.clock, logbook, shortest_pause_s=10**9)
        self.recorder = Recorder(self.lab, self.journal, self.clock, logbook, machines)
        self.recorder.begin(self.journal.last_time())

    def deliver(self, instrument, seconds, columns, quality=0):
        """Readings of true times up to the present. `quality` is one for all, or one for each row."""
        if not len(seconds):
            return
        times = self.clock.now() - np.round((self.seconds - np.asarray(seconds)) * SECOND).astype(np.int64)
        values = np.column_stack([np.broadcast_to(column, len(times)) for column in columns.values()]).astype(
            float
        )
        flags = np.broadcast_to(np.reshape(quality, (-1, 1)), values.shape).astype(np.uint8)
        values[flags != 0] = np.nan
        self.recorder.deliver(instrument, Block(tuple(columns), times, values, flags))

    def flush(self):
        self._timekeeper.look()
        self.recorder.flush()

    def _rig_now(self, **more):
        values = {name: self.recorder.good_value(RIG, name) for name in self.lab.rigs[RIG].channels}
        now = RigNow(
            {name: value for name, value in values.items() if value is not None},
            {},
            stream_rates=self.recorder.supervisor.stream_rates(RIG),
            rates=channel_rates(self.lab, RIG),
            head_start=self.recorder.watchers.head_start(RIG),
        )
        return replace(now, **more)

    def start(self, conditions, **more):
        """`more` are fields of RigNow."""
        with self.recorder.changing_tests() as supervisor:
            self.test_id = supervisor.start(RIG, "campaign", "A", conditions, self._rig_now(**more)).id

    def reopen(self):
        with self.recorder.changing_tests() as supervisor:
            supervisor.reopen(self.journal.test(self.test_id), "it is whole", self._rig_now())

    def stop(self, outcome=None):
        with self.recorder.changing_tests() as supervisor:
            supervisor.stop(RIG, outcome, "")

    @property
    def is_running(self):
        return self.recorder.supervisor.running(RIG) is not None

    def findings(self):
        """Of the finished test: what `rigdaq tests --json` gives, and its Result."""
        self.flush()
        test = self.journal.test(self.test_id)
        return summary_of(self.journal, test), result_of(self.journal, test)
