"""What the routes answer: its types, its language, and the load that a technician is told to set."""

import json
import math
from urllib.parse import urlencode
from urllib.request import Request, urlopen

import jsonschema
import pytest

from tests.support.bench import journal_events
from tests.support.campaigns import SN_CSV
from tests.support.tools import service_address, wait_for


def ask(bench, route, body=None, **query):
    """The media type and the content. A body that is not text goes as JSON."""
    data = body if body is None or isinstance(body, str) else json.dumps(body)
    url = f"http://{service_address(bench.data_dir)}{route}?{urlencode(query)}"
    with urlopen(Request(url, data and data.encode(), {"Content-Type": "application/json"})) as response:
        return response.headers.get_content_type(), response.read()


def answer(bench, route, body=None, **query):
    return json.loads(ask(bench, f"/api/{route}", body, **query)[1])


def test_every_route_answers_as_openapi_says(bench):
    bench.add_relay()
    procedures = bench.path.with_name("procedures")
    procedures.mkdir()
    (procedures / "ask.toml").write_text('description = "Ask"\nrig = "fatigue"\n[[steps]]\nprompt = "Look"\n')
    asked = set()

    def check(route, body=None, **query):
        route = f"/api/{route}"
        media_type, content = ask(bench, route, body, **query)
        (operation,) = spec["paths"][route].values()
        schema = operation["responses"]["200"]["content"][media_type]["schema"]
        assert set(schema) - {"title"}, f"{route} has no type"
        if media_type == "application/json":
            jsonschema.validate(json.loads(content), schema | {"components": spec["components"]})
        asked.add(route)

    rig, load = {"rig": "urs20"}, {"rig": "urs20", "channel": "load"}
    with bench.service():
        spec = json.loads(ask(bench, "/openapi.json")[1])
        check("login", {"secret": ""})
        check("words")
        check("reading", **load)
        check("calibrate", load | {"points": [[0, 0], [1, 100]]})
        check("tare", load)
        check("zero", load)
        check("import", SN_CSV, campaign="steel", kind="fatigue", name="old.csv")
        conditions = {"stress": 300, "frequency": 50, "procedure": "ask"}
        check("start", rig | {"campaign": "steel", "specimen": "A1", "conditions": conditions})
        check("procedure", rig | {"action": "pause"})
        check("halt", rig)
        check("status")
        check("permit", rig)
        check("note", rig | {"text": "warm"})
        check("acknowledge", rig | {"time_ns": 1})
        for route in ("events", "plots", "waveform", "form"):
            check(route, **rig)
        check("load", **rig, stress=300, frequency=50, diameter=10)
        check("stop", rig | {"outcome": "interrupted"})
        check("reopen", {"test": 1, "reason": "a slip of the hand"})
        bench.counter.inputs[1] = True  # Too briefly for a break, which leaves a doubt.
        wait_for(lambda: not bench.relay.relays[1])
        bench.counter.inputs[1] = False
        wait_for(lambda: bench.rig()["test"]["doubts"])
        check("stop", rig | {"outcome": "interrupted"})
        check("test/last", **rig)
        check("settle", {"test": 1, "reason": "it is whole"})
        check("exclude", {"test": 1, "reason": "a trial"})
        check("campaigns")
        check("campaign", name="steel")
        check("campaign/result", name="steel")
        check("campaign/file", name="steel", ending="csv")
        check("test/file", test=1, what="readings")
    assert asked == set(spec["paths"])


def test_events_have_codes_and_come_in_russian_with_users_words_as_typed(bench):
    bench.add_relay()
    with bench.service():
        bench.start("Recording stopped.")
        bench.client.post("note", rig="urs20", text="by hand")
        bench.client.stop("urs20", "failure", "cracked at 2 cycles")
        bench.start("A2")
        bench.set_counter(20, broken=True)
        wait_for(lambda: len(journal_events(bench.data_dir, "test_ended")) == 2)
    with bench.service():
        events = answer(bench, "events", lang="ru", most=100)
        reasons = [test["reason"] for test in answer(bench, "campaign", name="steel", lang="ru")["tests"]]
        rig = answer(bench, "status", lang="ru")["rigs"]["urs20"]
    ended = [event for event in events if event["kind"] == "test_ended"]
    assert [event["text"] for event in ended] == [
        "Испытание образца A2 завершено: разрушение (концевой выключатель на цикле 20).",
        "Испытание образца Recording stopped. завершено: разрушение (cracked at 2 cycles).",
    ]
    assert ended[0]["code"] == "test.ended"
    assert ended[0]["values"]["specimen"] == "A2"
    assert next(event["text"] for event in events if event["kind"] == "note").endswith(": by hand")
    assert reasons == ["cracked at 2 cycles", "концевой выключатель на цикле 20"]
    assert (
        rig["machine"]["stopped_for"] == "испытание завершено: разрушение (концевой выключатель на цикле 20)"
    )
    assert rig["unacknowledged"] == []


AXIAL_KN = 200 * math.pi * 10**2 / 4 / 1000
BENDING_NM = 200 * math.pi * 10**3 / 32 / 1000


def test_the_load_to_set(bench):
    for name, loading in {"bend": "rotating-bending", "twist": "torsion"}.items():
        bench.append(f'[rigs.{name}]\nkind = "fatigue"\nloading = "{loading}"\n')
        bench.append('channels.cycles = { source = "counter.count2" }\n')
    bench.append('[rigs.stand]\nkind = "creep"\nchannels.strain = { source = "amplifier.ch2", unit = "%" }\n')
    round_bar = {"stress": 200, "frequency": 50, "diameter": 10}
    cases = [
        ("urs20", round_bar, {"load": (AXIAL_KN, "kN")}),
        # At R = 0.1 the mean is 1.1/0.9 of the amplitude.
        (
            "urs20",
            round_bar | {"ratio": "0,1"},
            {"load": (AXIAL_KN, "kN"), "mean_load": (AXIAL_KN * 11 / 9, "kN")},
        ),
        # From −3 to 1 the mean is −1, and the amplitude 2.
        ("urs20", round_bar | {"ratio": -3}, {"load": (AXIAL_KN, "kN"), "mean_load": (-AXIAL_KN / 2, "kN")}),
        (
            "urs20",
            {"stress": "20 кгс/мм²", "frequency": 5, "width": 20, "thickness": 5},
            {"load": (19.6133, "kN")},
        ),
        ("bend", round_bar | {"arm": 100}, {"load": (BENDING_NM / 100, "kN"), "moment": (BENDING_NM, "N·m")}),
        ("twist", round_bar, {"moment": (2 * BENDING_NM, "N·m")}),
        ("stand", {"stress": 5, "temperature": 20, "area": "4 cm2"}, {"force": (2.0, "kN")}),
        ("stand", {"stress": 5, "temperature": 20}, {}),
        ("urs20", {"stress": 200, "frequency": 50}, {}),
        ("urs20", round_bar | {"bore": 10}, {}),
    ]
    with bench.service():
        for rig, conditions, loads in cases:
            expected = {name: [pytest.approx(value), unit] for name, (value, unit) in loads.items()}
            assert answer(bench, "load", rig=rig, **conditions) == expected, conditions
