"""A rig's dashboard goes by the roles of its channels, whatever its kind is called."""

import pytest

from config import InputError
from config.i18n import Translator
from config.lab.loader import load_lab
from daq.rigs import RIG_KINDS
from dashboards.alerts import alert_group
from dashboards.publish import publish
from dashboards.rig import rig_dashboard
from drivers import DRIVERS
from tests.support.bench import LAB

FIGURES = {"dashboard.cycles", "dashboard.peaks", "dashboard.leak"}
SHOWN = {"fatigue": {"dashboard.cycles", "dashboard.peaks"}, "leak": {"dashboard.leak"}}


def lab_of(kind, folder):
    """Its rig has the channels of a fatigue machine and a flowmeter, and its kind has another name."""
    text = LAB.format(line1="tcp://127.0.0.1:5020", usb="COM3").replace('"fatigue"', '"ours"')
    (folder / "lab.toml").write_text(text + 'flow = { source = "amplifier.ch2", unit = "sccm" }\n')
    return load_lab(folder / "lab.toml", DRIVERS, {"ours": RIG_KINDS[kind]})


@pytest.mark.parametrize("kind", ["fatigue", "leak", "packing", "creep", "generic"])
def test_the_figures_of_a_test_follow_the_roles(kind, tmp_path):
    titles = {panel.title for panel in rig_dashboard(lab_of(kind, tmp_path), "urs20").panels}
    assert {code for code in FIGURES if Translator()(code) in titles} == SHOWN.get(kind, set())


def test_a_fatigue_rig_without_a_counter_shows_the_count_of_its_load(tmp_path):
    text = LAB.format(line1="tcp://127.0.0.1:5020", usb="COM3")
    (tmp_path / "lab.toml").write_text(text.replace('cycles = { source = "counter.count1" }', ""))
    lab = load_lab(tmp_path / "lab.toml", DRIVERS, RIG_KINDS)
    titles = {panel.title for panel in rig_dashboard(lab, "urs20").panels}
    assert {"Cycles of the specimen", "Load by cycle", "Machine", "Frequency"} <= titles
    assert "cycles" not in titles
    assert len(alert_group(lab)["rules"]) == 3


def test_a_bad_address_is_refused_in_russian(tmp_path):
    with pytest.raises(InputError) as refused:
        publish(lab_of("generic", tmp_path), "127.0.0.1")
    assert Translator("ru").render(str(refused.value)).startswith("Адрес Grafana должен иметь вид")
