"""Each shipped procedure against its simulated rig, through the Modbus driver, the journal and the fit."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from analysis import fit_moduli, fit_relaxation
from daq.demo.seal_rigs import GasketPress, PackingRig
from daq.demo.stands import AREA_MM2, CreepOven, CyclingPress, RelaxationStand
from daq.rigs.moduli import averaged
from daq.rigs.relaxation import RELAXATION
from daq.rigs.stand import HOUR
from tests.support.seal_bench import SealBench
from tests.support.tools import pdf_pages, values_named


def has_report(bench):
    (path,) = (bench.data_dir / "reports").glob("*.pdf")
    return "95 % interval" in " ".join(pdf_pages(path.read_bytes()))


def test_a_leak_matrix_with_a_slow_flow_a_drifting_zero_and_a_restart_halfway(tmp_path):
    with SealBench(tmp_path, GasketPress, settling_s=45.0, zero_drift=0.02, time_scale=200) as bench:
        with bench.service():
            bench.start("leak-matrix", q="3.5/5/7.5", p="1/2,5")
            bench.wait(lambda rig: rig["test"]["points"] == 3)
        bench.rig.wanted["p"] = 0.0  # As if its controller had been without power too.
        with bench.service():
            assert "paused: rigdaq was restarted" in bench.status()["test"]["progress"]
            bench.command("resume")
            bench.finish()
        table = bench.dataset().table
        assert table.direction.tolist() == ["loading"] * 6 + ["unloading"] * 4
        loading = table[:6]
        assert not table.leak_bound.any()
        assert table.leak[2] < 1e-6 / 60 / (np.pi * 0.1) < table.leak[1]  # One for each meter.
        truth = [bench.rig.leak(q, p) for q, p in zip(loading.q, loading.p, strict=True)]
        assert bench.rig._zero * 1e-6 / 60 / (np.pi * 0.1) > 0.2 * min(truth)
        assert loading.leak.tolist() == pytest.approx(truth, rel=0.04)
        assert values_named(bench.fit("power").parameters, "qp") == pytest.approx(GasketPress.TRUTH, abs=0.08)
        assert has_report(bench)


def test_pressure_decay(tmp_path):
    with SealBench(tmp_path, GasketPress) as bench:
        with bench.service():
            bench.run("leak-decay", q="3.5/5/7.5", p="1/2.5", settle="10 s")
        table = bench.dataset().table
        truth = [bench.rig.leak(q, p) for q, p in zip(table.q, table.p, strict=True)]
        assert (len(table), table.leak_bound.any()) == (6, False)
        assert table.leak.tolist() == pytest.approx(truth, rel=0.05)
        assert values_named(bench.fit("power").parameters, "qp") == pytest.approx(GasketPress.TRUTH, abs=0.08)


@pytest.mark.parametrize(
    ("kind", "name", "levels"), [(CreepOven, "stress", (3, 6, 12)), (RelaxationStand, "strain", (0.5, 1, 2))]
)
def test_creep_and_relaxation_with_a_restart(tmp_path, monkeypatch, kind, name, levels):
    stated = {"temperature": 60, "area": AREA_MM2, "soak": "5 h", "duration": 30}
    with SealBench(tmp_path, kind) as bench:
        bench.time_readings_by_the_rig(monkeypatch)
        with bench.service():
            for level in levels[:2]:
                bench.run(kind.KIND, f"S{level}", **stated | {name: level})
            bench.rig.mount()
            bench.start(kind.KIND, "last", **stated | {name: levels[2], "duration": 100})
            bench.wait(lambda _rig: (bench.rig._hours or 0) > 20)
        with bench.service():
            bench.command("resume")
            bench.finish()
        found = values_named(bench.fit().temperatures[0].parameters, "Amn")
        assert found == pytest.approx(kind.TRUTH | {"A": kind.A}, rel=0.08)
        assert bench.rig.wanted["temperature"] == 20
        assert has_report(bench)


def test_load_cycles(tmp_path):
    with SealBench(tmp_path, CyclingPress) as bench:
        with bench.service():
            bench.run(
                "load-unload", temperature=20, area=AREA_MM2, q="5/15/40", cycles=2, soak=1, ramp="40 s"
            )
        assert values_named(bench.fit().parameters, CyclingPress.TRUTH) == pytest.approx(
            CyclingPress.TRUTH, abs=0.03
        )
        assert has_report(bench)


def test_a_packing(tmp_path):
    with SealBench(tmp_path, PackingRig) as bench:
        with bench.service():
            bench.run("packing")
        truth = PackingRig.TRUTH | {"recovery_exponent": PackingRig.RECOVERY, "k_a": 0.6}
        assert values_named(bench.fit().parameters, truth) == pytest.approx(truth, rel=0.03)
        assert has_report(bench)


def test_the_moduli_rig_keeps_where_a_held_peak_ended():
    up, held = np.linspace(0, 30, 50), np.full(200, 30.0)
    stress = np.concatenate([up, held, up[::-1]])
    strain = np.concatenate([up / 300, np.linspace(0.1, 0.11, 200), 0.08 + up[::-1] / 1000])
    rows = pd.DataFrame(averaged(stress, strain))
    (unloading,) = fit_moduli(**rows).confinements[0].unloadings
    assert len(rows) < 120
    assert unloading.modulus == pytest.approx(1000, rel=0.03)


def test_a_relaxation_that_is_heated_under_load_is_seen_as_such():
    hours = np.linspace(0, 6, 3601)
    channels = {
        "load": np.interp(hours, [0, 0.1, 0.101, 1.6, 6], [0, 0, 3000, 2400, 1960]),
        "temperature": np.interp(hours, [0.5, 1.6], [20, 150]),
    }

    def record(name):
        return iter([((hours * HOUR).astype(np.int64), channels[name])] if name in channels else [])

    conditions = {"temperature": 150.0, "area": 100.0, "modulus": 400.0}
    test = SimpleNamespace(conditions=conditions, started_ns=0, time_scale=1)
    rows = pd.DataFrame(RELAXATION.result(test, record).rows)
    (found,) = fit_relaxation(**rows.assign(specimen="A"), hours=4).records
    assert found.loaded_at == 20
    assert found.pqr == pytest.approx(2000 / 3000, abs=0.005)
