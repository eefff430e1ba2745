import logging

import pytest

from tests.simulation.rule import BROKEN
from tests.simulation.study import KINDS, model_of, one, study, table

_MOST_TRIES = 400


@pytest.fixture(autouse=True)
def _without_the_log(caplog):
    caplog.set_level(logging.ERROR, "daq")


@pytest.mark.parametrize("kind", KINDS)
def test_no_simulated_test_breaks_the_rule(kind, rounds):
    verdicts = study(round(rounds(300, 10_000) * KINDS[kind]), [kind])
    print(table(verdicts))
    assert [run for run, verdict in verdicts.items() if verdict.grade == BROKEN] == []
    clean = [verdict for verdict in verdicts.values() if not verdict.mishaps]
    assert sum(bool(verdict.doubts) for verdict in clean) < 0.01 * len(clean)


@pytest.mark.parametrize(
    ("kind", "safeguard"), [(kind, name) for kind in KINDS for name in model_of(kind).SAFEGUARDS]
)
def test_the_simulation_fails_without_any_one_safeguard(kind, safeguard, monkeypatch):
    model_of(kind).SAFEGUARDS[safeguard](monkeypatch)
    assert any(one(kind, seed).grade == BROKEN for seed in range(_MOST_TRIES))


@pytest.mark.parametrize("seed", [374, 869, 2686, 2968, 4849, 5099, 5501])
def test_rare_coincidences_near_a_fatigue_tests_end_keep_the_rule(seed):
    assert one("fatigue", seed).grade != BROKEN
