import re
from importlib import resources

import pytest

from config import InputError
from daq.rigs import labfile
from tests.support.bench import LAB

GOOD = LAB.format(line1="tcp://127.0.0.1:5020", usb="COM3")


@pytest.fixture
def load(tmp_path):
    def write_and_load(text, encoding="utf-8"):
        (tmp_path / "lab.toml").write_bytes(text.encode(encoding))
        return labfile.load(tmp_path / "lab.toml")

    return write_and_load


def test_data_dir_is_relative_to_the_file(load, tmp_path):
    lab = load(GOOD)
    assert (lab.data_dir, lab.reports_dir) == (tmp_path / "data", tmp_path / "data" / "reports")
    assert lab.outputs_in_use("counter") == ["count1", "input2"]


def test_all_mistakes_are_listed_at_once_with_the_nearest_spelling(load):
    text = GOOD
    for old, new in [
        ("data_dir", "datadir"),
        ("[console]", "[consol]"),
        ("baud = 115200", 'baud = "fast"'),
        ('"wb-mcm8"', '"wb-mcm"'),
        ("address = 1", "adress = 1"),
        ('bus = "usb"', 'bus = "ubs"'),
        ('"fatigue"', '"fatige"'),
        ("counter.count1", "counter.cuont1"),
        ("counter.input2", "conter.input2"),
        ("scale =", "scael ="),
        ("cycles =", "cycels ="),
    ]:
        text = text.replace(old, new)
    with pytest.raises(InputError, match="has 11 mistakes") as refused:
        load(text)
    lines = dict(line.strip().split(": ", 1) for line in str(refused.value).splitlines()[1:])
    assert {key: re.findall(r'mean "(.*)"', line) for key, line in lines.items()} == {
        "consol": ["console"],
        "lab.datadir": ["data_dir"],
        "buses.usb.baud": [],
        "instruments.counter.driver": ["wb-mcm8"],
        "instruments.counter.adress": ["address"],
        "instruments.amplifier.bus": ["usb"],
        "rigs.urs20.kind": ["fatigue"],
        "rigs.urs20.channels.cycels": ["cycles"],
        "rigs.urs20.channels.cycels.source": ["count1"],
        "rigs.urs20.channels.broken.source": ["counter"],
        "rigs.urs20.channels.load.scael": ["scale"],
    }


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ("scale = 100.0", "scale = 0", "load.scale: is zero"),
        ("scale = 100.0", "scale = nan", "load.scale: must be a finite"),
        ("scale = 100.0", "scale = 100,5", "decimal point"),
        ('"data"', r'"C:\Users\lab"', "single quotes"),
        ('"data"', r'"D:\new"', "single quotes"),
        ("127.0.0.1:0", "8750", "needs a host and a port"),
        ("tcp://127.0.0.1:5020", "tcp://127.0.0.1", "port number"),
        ("tcp://127.0.0.1:5020", "COM3", 'also the port of bus "line1"'),
        ('bus = "usb"', 'bus = "line1"', 'cannot share a bus with "counter"'),
        (
            'driver = "gsv-8"\nbus = "usb"',
            'driver = "mv110-8a"\nbus = "line1"\naddress = 1',
            "also the address",
        ),
        ('"wb-mcm8"', '"laumas-tlb4"', "counter.decimals: is missing"),
        ("rate_hz = 50", "rate_hz = 0", "rate_hz: must be greater than 0"),
        ("load =", "time =", "reserved"),
        ("load =", r"'a\b' =", "backslash"),
        ('"counter.count1"', '"count1"', "instrument and its output"),
        ('{ source = "counter.count1" }', '"counter.count1"', "must be a table"),
        ('kind = "fatigue"', 'kind = "fatigue"\ntime_scale = 10', "simulated lab only"),
        ('kind = "fatigue"', 'kind = "fatigue"\ndefaults = { frequncy = 5 }', 'Did you mean "frequency"'),
        ('kind = "fatigue"', 'kind = "fatigue"\ndefaults = { stress = "5 mm" }', "wrong kind of unit"),
        ("[console]", '[influxdb]\nurl = "http://u:hunter2@db"\ndatabase = "a"\n[console]', "no password"),
        (
            "[console]",
            '[influxdb]\nurl = "http://db"\ndatabase = "a"\ntoken = "hunter2"\n[console]',
            "environment",
        ),
        ("[rigs.urs20]", "[rigs.УРС]", "in straight quotes"),
        ("[lab]", "rigs2 = 1\n[lab]", "unknown section"),
    ],
)
def test_a_mistake_is_explained(load, old, new, said):
    with pytest.raises(InputError, match=re.escape(said)) as refused:
        load(GOOD.replace(old, new))
    assert "hunter2" not in str(refused.value)


def test_a_role_needs_a_unit_of_its_kind(load):
    with pytest.raises(InputError, match=r'channels\.load\.unit: "kg" is the wrong kind of unit'):
        load(GOOD.replace('"fatigue"', '"creep"').replace('"kN"', '"kg"'))


@pytest.mark.parametrize("wrong", ["1", "true", "[1]", "{}", "{ a = {} }", '""', "1979-05-27"])
def test_a_value_of_any_wrong_type_is_a_mistake_not_a_crash(load, wrong):
    for line in re.findall(r"^(?:driver|bus|port|kind|cycles|listen) = .*", GOOD, re.MULTILINE):
        with pytest.raises(InputError, match="mistake"):
            load(GOOD.replace(line, f"{line.split()[0]} = {wrong}"))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1251"])
def test_files_saved_on_windows_load(load, encoding):
    text = GOOD.replace("Strength lab", "Лаборатория").replace("\n", "\r\n")
    assert load(text, encoding).general.name == "Лаборатория"


def test_the_starter_file_loads_with_its_optional_parts_too(load):
    text = resources.files("config").joinpath("examples/lab.toml").read_text("utf-8")
    assert list(load(text).rigs) == ["urs20"]
    whole = load(re.sub(r"^# (?=\[|\w+ = )", "", text, flags=re.MULTILINE))
    assert [rig.kind for rig in whole.rigs.values()] == ["fatigue", "leak", "creep"]
    assert whole.influxdb.database == "rigs"


@pytest.mark.parametrize(
    ("addition", "said"),
    [
        (
            '[[rigs.urs20.limits]]\nchannel = "laod"\naction = "warn"\nabove = 1',
            'limits.1.channel: there is no channel "laod"',
        ),
        ('[[rigs.urs20.limits]]\nchannel = "load"\naction = "stop"\nabove = 1', "has no stop_relay"),
        ('[[rigs.urs20.limits]]\nchannel = "load"\naction = "warn"', "limits.1: limits nothing"),
        ('[[rigs.urs20.limits]]\nchannel = "load"\naction = "warn"\nabove = 1\nbelow = 2', "Swap them"),
        ('[[rigs.urs20.limits]]\nchannel = "cycles"\naction = "warn"\nsilent_s = 0.01', "two readings"),
        ('x = { source = "amplifier.ch2", calibration = "cell" }', 'no calibration "cell"'),
        ('x = { source = "amplifier.ch2", scale = 2.0, calibration = "cell" }', "place of scale"),
        (
            '[calibrations.c]\nkind = "linear"\ndate = "1 May"\nunit = "kN"\nscale = 1',
            "a date without quotes",
        ),
        ('[calibrations.c]\nkind = "loadcell"', 'Did you mean "load-cell"'),
        (
            'x = { source = "amplifier.ch2", unit = "mm", calibration = "c" }\n'
            '[calibrations.c]\nkind = "linear"\ndate = 2026-01-01\nunit = "kN"\nscale = 1',
            "wrong kind of unit",
        ),
        (
            '[rigs.urs20.rosettes.r]\nkind = "delta"\ngauges = ["load", "cycles", "z"]\n'
            "modulus_gpa = 200\npoisson = 0.3",
            "from one instrument",
        ),
        (
            '[rigs.b]\nkind = "generic"\nstop_relay = "counter.relay1"\nchannels.a.source = "counter.count2"',
            "no relay",
        ),
        (
            '[rigs.b]\nkind = "fatigue"\nmachine = "УРС-20"\nchannels.a.source = "counter.count2"',
            "УРС-20/100",
        ),
        ('[instruments.r]\ndriver = "wb-mr6c"\nbus = "line1"\naddress = 2\nrate_hz = 0.1', "too rarely"),
        ('[instruments.r]\ndriver = "gone.toml"\nbus = "line1"', "gone.toml: cannot be read"),
        (
            '[buses.b]\nport = "COM9"\n[instruments.r]\ndriver = "ascii"\nbus = "b"\npattern = "V"',
            "must name each number",
        ),
    ],
)
def test_mistakes_in_limits_calibrations_and_presets(load, addition, said):
    with pytest.raises(InputError) as refused:
        load(GOOD + addition)
    assert said in str(refused.value)
