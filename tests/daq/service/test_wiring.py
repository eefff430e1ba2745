from tests.support.bench import journal_events
from tests.support.replay import Replay

RELAY = '[buses.stop]\nport = "c"\n[instruments.relays]\ndriver = "wb-mr6c"\nbus = "stop"\naddress = 7\n'


def test_a_recorder_that_was_given_no_relay_says_that_the_machine_runs_on(tmp_path):
    with Replay(tmp_path, 'stop_relay = "relays.relay2"', RELAY) as replay:
        replay.start()
        replay.run(1)
        replay.run(1.5, load=0, broken=1)
        replay.recorder.flush()
        alarm = journal_events(replay.data_dir, "alarm")[0]
    assert alarm.key == "format.at"
    assert alarm.values["text"].key == "machine.not_connected"
