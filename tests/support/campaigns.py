"""Simulated tables with known parameters."""

import itertools

import numpy as np
import pandas as pd
from scipy import integrate

from daq.demo.stands import AREA_MM2, CyclingPress
from daq.rigs.moduli import averaged

SN_CSV = """stress,cycles,runout
400,29488,0
400,41250,0
350,146148,0
350,90433,0
300.5,834229,0
300.5,512700,0
250,2627025,0
250,4162677,0
220,10000000,1
"""


def leak_table(seed=0, widths=(1.5, 3, 6), floor=5e-10):
    q, p, b = np.array(list(itertools.product((3.5, 5, 7.5, 11), (0.4, 1, 2.5), widths))).T
    median = -4.6 - 4.2 * np.log10(q) + 1.5 * np.log10(p) - 0.8 * np.log10(b)
    leak = 10 ** np.random.default_rng(seed).normal(median, 0.1)
    return pd.DataFrame(
        {"q": q, "p": p, "b": b, "leak": np.maximum(leak, floor), "under_floor": leak < floor}
    )


def creep_table(temperatures=(20, 60, 100), stresses=(2, 4, 7, 12), scatter=0.0, a=None, m=None, seed=0):
    a, m = a or (lambda t: 3e-5 * t**0.85), m or (lambda t: 3.2 * t**-0.22)
    rng, time = np.random.default_rng(seed), np.append(0, np.geomspace(0.1, 1000, 13))
    curves = []
    for number, (t, q) in enumerate(itertools.product(temperatures, stresses)):
        strain = q / 600 + a(t) * q ** m(t) * rng.lognormal(0, scatter) * time**0.16
        curves.append(
            pd.DataFrame(
                {"specimen": f"C{number}", "temperature": t, "stress": q, "time": time, "strain": strain}
            )
        )
    return pd.concat(curves, ignore_index=True)


def gasket_table(seed=0, between=0.1, each_width=3, floor=5e-10):
    """Gaskets differ in level and a little in their exponents. `seed` may be a generator."""
    rng, rows = np.random.default_rng(seed), []
    q, p = np.array(list(itertools.product((3.5, 5, 7.5, 11), (0.4, 1, 2.5)))).T
    for number, b in enumerate((1.5, 3, 6) * each_width):
        level, on_q, on_p = rng.normal(0, [between, between, between / 2])
        median = -4.6 - 4.2 * np.log10(q) + 1.5 * np.log10(p) - 0.8 * np.log10(b)
        leak = 10 ** rng.normal(median + level + on_q * np.log10(q / 6) + on_p * np.log10(p), 0.05)
        columns = {"q": q, "p": p, "b": b, "leak": np.maximum(leak, floor), "under_floor": leak < floor}
        rows.append(pd.DataFrame(columns | {"specimen": f"G{number}"}))
    return pd.concat(rows, ignore_index=True)


def relaxation_table(ramp=0.0, scatter=0.0):
    """Integrated numerically from dq/dτ = E·(dε/dτ − B·q^m), with the strain applied over `ramp` hours."""
    rng, rows = np.random.default_rng(0), []
    for number, (t, strain) in enumerate(itertools.product((20, 60, 100), (0.005, 0.008, 0.012, 0.02))):
        a, m, n = 3e-5 * t**0.85 * rng.lognormal(0, scatter), 3.2 * t**-0.22, 0.16
        time = np.unique([*np.linspace(0, ramp, 5), *(ramp + np.geomspace(0.01, 10, 30))])

        def slope(x, q, strain=strain, a=a, m=m, n=n):  # Against x = τ^n.
            return 600 * ((strain / ramp * x ** (1 / n - 1) / n if x < ramp**n else 0) - a * abs(q) ** m)

        solved = integrate.solve_ivp(
            slope, (0, time[-1] ** n), [0 if ramp else 600 * strain], t_eval=time**n, rtol=1e-9, atol=1e-12
        )
        columns = {"temperature": t, "stress": solved.y[0], "time": time, "modulus": 600}
        rows.append(pd.DataFrame({"specimen": f"R{number}"} | columns))
    return pd.concat(rows, ignore_index=True)


def moduli_table():
    """Er = 400·q^0.3·exp(−0.005t), and a residual strain of 0.002·q^0.7·exp(0.005t)·N^0.1."""
    rows, up = [], np.linspace(0, 1, 120)
    for t, confinement in itertools.product((20, 100, 200), ("free", "closed")):
        soft, stays = np.exp(0.005 * t) / (1 + (confinement == "closed")), 0.0
        for top, cycle in itertools.product((4, 12, 36), (1, 2, 3)):
            for q in (top * up, top * up[-2::-1]):
                lasting = np.maximum(stays, 0.002 * soft * q**0.7)
                columns = {"stress": q, "strain": lasting + soft * q**0.7 / 280}
                rows.append(
                    pd.DataFrame({"specimen": t, "temperature": t, "confinement": confinement} | columns)
                )
                stays = 0.002 * soft * top**0.7 * cycle**0.1
    return pd.concat(rows, ignore_index=True)


def approach_table():
    rz, q = np.array(list(itertools.product((1.6, 6.3, 20), (2, 5, 10, 20, 40)))).T
    return pd.DataFrame(
        {
            "rz": rz,
            "q": q,
            "approach": np.random.default_rng(0).lognormal(np.log(0.3 * rz**0.9 * q**0.35), 0.03),
        }
    )


def packing_table():
    rng, rows = np.random.default_rng(0), []
    for specimen in range(5):
        q, own = np.array([2, 5, 9, 14, 20, 27.0]), rng.normal(1, 0.01)
        passed = np.exp(-4 * (0.08 - 0.002 * q + 2e-5 * q**2) * own * 28 / 14 + rng.normal(0, 0.002, 6))
        strain = (np.sqrt(1600 + 1200 * q) - 40) / 600 * own
        flow = np.exp(rng.normal(-36.5 - 0.12 * q, 0.05)) * np.pi * (48**2 - 34**2) / 4 / (18.2e-6 * 0.028)
        sizes = {"specimen": specimen, "outer": 48, "inner": 34, "height": 28}
        measured = {"q_bottom": q * passed, "q_wall": 0.51 * q * np.sqrt(passed), "p": 1, "flow": flow}
        rows.append(pd.DataFrame(sizes | {"q": q, "strain": strain, "direction": "loading"} | measured))
        back = {"q": q[-2::-1], "strain": strain[-1] * (q[-2::-1] / 27) ** (1 / 8), "direction": "unloading"}
        rows.append(pd.DataFrame(sizes | back))
    return pd.concat(rows, ignore_index=True)


def crack_table():
    """Compact specimens 50 by 10 mm at ΔP = 5 kN, with C = 10⁻¹¹ and m = 3."""
    rng, rows, a = np.random.default_rng(0), [], np.linspace(12.5, 32.5, 4001)
    x = a / 50
    k = (
        0.005
        / (0.01 * 0.05**0.5)
        * (2 + x)
        * np.polyval([-5.6, 14.72, -13.32, 4.64, 0.886], x)
        / (1 - x) ** 1.5
    )
    for specimen in range(8):
        rate = 10 ** rng.normal(-11, 0.05) * 20**3 * (k / 20) ** rng.normal(3, 0.05)
        cycles = integrate.cumulative_trapezoid(1 / rate, a / 1000, initial=0)[::100].round().astype(int)
        rows.append(pd.DataFrame({"specimen": specimen, "cycles": cycles, "a": rng.normal(a[::100], 0.005)}))
    return pd.concat(rows, ignore_index=True)


def toughness_table(knots):
    """Straight lines through openings in mm and loads in kN, on a gauge whose zero is off."""
    at = np.linspace(0, len(knots) - 1, 400 * len(knots) - 399)
    opening, load = (np.interp(at, range(len(knots)), own) for own in np.transpose(knots))
    noise = np.random.default_rng(0).normal(0, 0.005, len(at))
    return pd.DataFrame(
        {"specimen": "A", "load": load + noise, "opening": opening + 3, "crack": 25, "thickness": 25}
    )


def cycling_press_table(seed=0, peaks=(10, 10, 40, 40)):
    """The demo's campaign on its simulated press, without the service: a reading every 3 s or so."""
    press, rng, rows = CyclingPress(np.random.SeedSequence(seed)), np.random.default_rng(seed), []
    for celsius in (20, 80, 150):
        press.mount()
        press.wanted["temperature"] = celsius
        readings = [press.step(1000)]
        for peak in peaks:
            # The controller gets a ramp in three stairs, and the last one is held until it is reached.
            for share, count in zip((1, 2, 3, 2, 1, 0), (4, 4, 14, 4, 4, 18), strict=True):
                press.wanted["load"] = peak * share / 3 * AREA_MM2 / 1000
                readings += [press.step(seconds) for seconds in rng.uniform(2, 4, count)]
        record = pd.DataFrame(readings)
        stress, strain = 1000 * record.load / AREA_MM2, record.strain / 100
        means = pd.DataFrame(averaged(stress.abs().to_numpy(), strain.to_numpy()))
        rows.append(means.assign(specimen=f"E{celsius}", temperature=celsius))
    return pd.concat(rows, ignore_index=True)
