"""How a fatigue test ends, at 50 Hz on a counter and a switch that are polled ten times a second."""

import numpy as np
import pytest

from config import InputError
from config.i18n import Translator
from daq.campaigns.datasets import campaign_dataset
from daq.campaigns.doubts import settle, summary_of
from drivers import Block, Quality
from tests.simulation.fatigue import lab_text
from tests.simulation.world import RIG, World

SILENT = Quality.NO_ANSWER


class Rig(World):
    def __init__(self, folder, count=12_000_000, has_relay=False):
        super().__init__(folder, lab_text(True, True, None, 20), has_relay)
        self.count = count
        self.run(2, speed=0)

    def begin(self, base=10_000, **more):
        self.start({"stress": 300, "frequency": 50, "base": base}, **more)

    def run(self, seconds, speed=50, broken=0, quality=Quality.GOOD, reads=None, is_read=True):
        for _ in range(round(10 * seconds)):
            self.seconds += 0.1
            self.count = (self.count + speed // 10) % 2**32
            if is_read:
                shown = self.count if reads is None else reads
                self.deliver("module", [self.seconds], {"count1": shown, "input2": broken}, quality)
                self.flush()

    def breaks(self):
        self.run(3, speed=0, broken=1)

    def ended(self):
        """The outcome, the life that the fit gets, its bounds, and the doubts."""
        summary, result = self.findings()
        doubts = [doubt["code"] for doubt in summary["doubts"]]
        return summary["outcome"], result.rows[0]["cycles"], summary["cycles_between"], doubts

    def motion(self):
        return self.recorder.watchers.motion(RIG)

    def alarms(self):
        return [alarm["text"] for alarm in self.recorder.alarms.pending(RIG)]


@pytest.fixture
def rig(tmp_path):
    with Rig(tmp_path) as made:
        yield made


def exact(outcome, cycles):
    return outcome, cycles, [cycles, cycles], []


def test_a_clean_run_out(rig):
    rig.begin(base=100)
    rig.run(3)
    assert rig.ended() == exact("runout", 100)
    assert rig.alarms() == []


def test_a_count_wraps(tmp_path):
    with Rig(tmp_path, 2**32 - 60) as rig:
        rig.begin()
        rig.run(4)
        rig.breaks()
        assert rig.ended() == exact("failure", 200)


@pytest.mark.parametrize("false", [0, 2**32 - 1, 12_000_120, 11_999_000])
@pytest.mark.parametrize("seconds", [0.1, 0.8])
def test_a_false_reading_changes_nothing(rig, false, seconds):
    rig.begin()
    rig.run(2)
    rig.run(seconds, reads=false)
    rig.run(2 - seconds)
    rig.breaks()
    assert rig.ended() == exact("failure", 200)


def test_a_jump_is_not_counted(rig):
    rig.begin()
    rig.run(3)
    rig.count += 200_000
    rig.run(3)
    rig.breaks()
    assert rig.ended() == ("failure", 295, [295, 200_300], ["counter_jumped"])


def test_a_reset_gives_bounds(rig):
    rig.begin()
    rig.run(4)
    rig.count = 0
    rig.run(4)
    rig.breaks()
    outcome, cycles, (low, high), doubts = rig.ended()
    assert (outcome, cycles, doubts) == ("failure", 400, ["count_unsure"])
    assert low == 400 < high < 440


@pytest.mark.parametrize("pulses", [2, 20])
def test_more_pulses_than_cycles_are_doubted(rig, pulses):
    rig.begin(base=10**6)
    rig.run(15, speed=50 * pulses)
    rig.breaks()
    _, _, (low, high), doubts = rig.ended()
    assert doubts == ["frequency_differs"]
    assert low <= 750 <= high


def test_a_gap_with_the_specimen_whole_after_it_costs_nothing(rig):
    rig.begin()
    rig.run(4)
    rig.run(6, quality=SILENT)
    rig.run(4)
    rig.breaks()
    assert rig.ended() == exact("failure", 700)


@pytest.mark.parametrize("gap", [{"quality": SILENT}, {"is_read": False}])
@pytest.mark.parametrize(("speed", "cycles"), [(50, 100), (0, 850)])
def test_a_break_in_a_gap_is_a_failure_with_bounds_even_past_the_base(rig, gap, speed, cycles):
    rig.begin(base=500)
    rig.run(2)
    rig.run(15, **gap)
    rig.run(3, speed=speed, broken=1)
    assert rig.ended() == ("failure", cycles, [100, 850 + speed // 10], ["failure_unwatched"])


def test_a_test_that_is_ended_unwatched_counts_only_as_far_as_it_was_watched(rig):
    rig.begin()
    rig.run(2)
    for _ in range(100):
        rig.seconds += 0.1
        rig.count += 5
        rig.recorder.deliver("module", _without_switch(rig))
    rig.stop("runout")
    assert rig.ended() == ("runout", 100, [100, 600], ["runout_unwatched"])


def _without_switch(rig):
    return Block.single(rig.clock.now(), {"count1": (rig.count, Quality.GOOD), "input2": (np.nan, SILENT)})


@pytest.mark.parametrize("seconds", [0.1, 0.3])
def test_a_blip_of_the_switch_ends_nothing(rig, seconds):
    rig.begin()
    rig.run(2)
    rig.run(seconds, broken=1)
    rig.run(20 - seconds)
    assert rig.is_running
    assert any("tripped for a moment at cycle 105" in alarm for alarm in rig.alarms())
    rig.breaks()
    assert rig.ended() == exact("failure", 1100)


def test_a_false_failure_is_doubted_and_goes_on_when_reopened(rig):
    rig.begin()
    rig.run(2)
    rig.run(2, broken=1)
    rig.run(5)
    assert rig.ended() == ("failure", 105, [105, 105], ["ran_on"])
    rig.reopen()
    rig.run(3)
    rig.breaks()
    assert rig.ended() == exact("failure", 600)
    with pytest.raises(InputError, match="reads as tripped"):
        rig.reopen()


def test_the_next_specimen_is_no_doubt_on_the_last(rig):
    rig.begin()
    rig.run(2)
    rig.breaks()
    rig.run(20, speed=0)
    rig.run(5)
    assert rig.ended()[3] == ["ran_on"]
    with rig.recorder.changing_tests() as supervisor:
        supervisor.start(
            RIG, "campaign", "B", {"stress": 300, "frequency": 50}, rig._rig_now(count_from="machine")
        )
    assert rig.ended() == exact("failure", 100)


@pytest.mark.parametrize(
    ("count_from", "expected"),
    [
        ("machine", exact("failure", 1500)),
        ("now", exact("failure", 750)),
        (None, ("failure", 750, [750, 1500], ["ran_before_start"])),
    ],
)
def test_a_machine_that_ran_before_the_start(rig, count_from, expected):
    rig.run(15)
    assert rig.motion()["state"] == "running_without_test"
    assert rig.motion()["cycles_without_test"] == 750
    assert any("running with no test" in alarm for alarm in rig.alarms())
    rig.begin(count_from=count_from)
    rig.run(15)
    rig.breaks()
    assert rig.ended() == expected


def test_a_standing_machine_is_an_alarm_and_no_doubt(rig):
    rig.begin()
    rig.run(5)
    assert rig.motion()["frequency"] == pytest.approx(50)
    stopped_at = rig.clock.now()
    rig.run(45, speed=0)
    assert rig.motion()["state"] == "standing"
    assert rig.motion()["since_ns"] == pytest.approx(stopped_at, abs=2e8)
    (alarm,) = rig.alarms()
    assert "has been standing since" in alarm
    rig.run(5)
    rig.breaks()
    assert rig.ended() == exact("failure", 500)


def test_a_doubt_leads_the_report_with_its_treatment_until_it_is_settled(rig):
    def warnings():
        return {
            warning.key: warning
            for warning in campaign_dataset(rig.journal, "sn", "campaign", "lab").warnings
        }

    rig.begin()
    rig.run(2)
    rig.run(15, is_read=False)
    rig.run(3, broken=1)
    doubt = warnings()["warning.specimen_in_doubt"]
    assert doubt == (
        "Specimen A is in doubt. It broke while nothing was watching for that, between cycles 100 and 855. "
        "The fit counts it as a failure at 100 cycles."
    )
    assert Translator("ru").render(doubt).endswith("В расчёте он считается разрушенным на цикле 100.")
    settle(rig.journal, 1, "the safe side will do", "anna")
    assert summary_of(rig.journal, rig.journal.test(1))["doubts"] == []
    assert "warning.specimen_in_doubt" not in warnings()
    assert warnings()["warning.doubt_settled"].endswith("Settled by anna: the safe side will do")
