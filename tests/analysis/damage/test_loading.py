"""Histories, logs and spectra, through the command line."""

import json

import numpy as np
import pandas as pd
import pytest
import rainflow as peer

from analysis import FitError
from analysis.damage.miner import MinerCurve
from tests.support.tools import CASES, pdf_pages

FATIGUE = CASES / "fatigue"
BLOCKS = {250: 1000, 200: 20_000, 150: 300_000}
# Against a curve with 10⁶ cycles at 200 and k = 5.
BLOCK_DAMAGE = sum(cycles / 1e6 * (level / 200) ** 5 for level, cycles in BLOCKS.items())


@pytest.fixture
def damage(rigdaq, tmp_path):
    """Runs `fit damage` on a table's text, against that curve."""

    def run(text, *options, stress_is="amplitude", ratio=None, unit=None):
        line = MinerCurve(6 + 5 * np.log10(200), 5, None, stress_is, ratio)
        saved = {"parameters": {}, "miner_curve": vars(line)} | ({"stress_unit": unit} if unit else {})
        (tmp_path / "sn.json").write_text(json.dumps(saved))
        (tmp_path / "load.csv").write_text(text, "utf-8")
        return rigdaq(
            "fit", "damage", tmp_path / "load.csv", "--curve", tmp_path / "sn.json", "--json", *options
        )

    return run


@pytest.fixture
def count(rigdaq, tmp_path):
    return lambda path, *options: rigdaq("rainflow", path, "--out", tmp_path / "cycles.csv", *options)


def table(header, *columns):
    rows = (",".join(map(str, row)) for row in zip(*columns, strict=True))
    return "\n".join([header, *rows]) + "\n"


def blocks(header, *factors):
    return table(header, *([level * factor for level in BLOCKS] for factor in factors), BLOCKS.values())


def total(outcome):
    assert outcome.status == 0, outcome.err
    return outcome.json["parameters"]["damage"]["value"]


def warned(outcome):
    return [warning["code"] for warning in outcome.json["warnings"]]


@pytest.mark.parametrize(("header", "options"), [("Stress range", []), ("Maximum stress", ["--set=ratio=0"])])
def test_damage_keeps_the_curves_measure(rigdaq, tmp_path, header, options):
    results = tmp_path / "sn.csv"
    results.write_text((FATIGUE / "stress-range.csv").read_text().replace("Stress range", header))
    (tmp_path / "sn.json").write_text(rigdaq("fit", "sn", results, "--json", *options).out)
    fit = rigdaq("fit", "damage", FATIGUE / "history.csv", "--curve", tmp_path / "sn.json", "--json")
    assert total(fit) == pytest.approx(1e-3, rel=1e-3)


@pytest.mark.parametrize("measure", ["amplitude", "range", "maximum"])
def test_unnamed_levels_are_in_the_curves_measure_with_a_warning(damage, measure):
    fit = damage((FATIGUE / "blocks.csv").read_text(), stress_is=measure)
    assert total(fit) == pytest.approx(BLOCK_DAMAGE)
    assert warned(fit) == ["spectrum_measure_assumed"]
    assert fit.json["table_is"] == "spectrum"


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (blocks("stress amplitude,number of cycles", 1), []),
        (blocks("Δσ [MPa],n", 2), []),
        (blocks("Размах напряжений,Число циклов", 2), []),
        (blocks("stress,cycles", 2), ["--stress-is=range"]),
        (blocks("σmax,σmin,count", 1, -1), []),
        (blocks("Oberspannung,Unterspannung,Lastspiele", 1, -1), []),
        (blocks("max stress,cycles", 1), ["--set=ratio=-1"]),
        (blocks("max stress,mean stress,cycles", 1, 0), []),
        (blocks("σmax,σa,N", 1, 1), []),
        (blocks("load amplitude [kN],cycles", 0.1), ["--area=100"]),
        (table("σa,cycles", [150, 250, 150, 200], [100_000, 1000, 200_000, 20_000]), []),
        (table("σa,cumulative cycles", BLOCKS, [1000, 21_000, 321_000]), []),
        (table("σa,exceedances", [150, 200, 250], [321_000, 21_000, 1000]), []),
        (table("σa,cycles", BLOCKS, [1000, 21_000, 321_000]), ["--column=cumulative=cycles"]),
    ],
)
def test_a_spectrum_however_it_is_given(damage, text, options):
    fit = damage(text, *options)
    assert total(fit) == pytest.approx(BLOCK_DAMAGE)
    assert warned(fit) == []


@pytest.mark.parametrize(
    "text",
    [
        "σa,σm,cycles\n100,100,1000\n",
        "range,R,cycles\n200,0,1000\n",
        "max,R,cycles\n200,0,1000\n",
        "max,min,cycles\n200,0,1000\n",
    ],
)
def test_a_spectrums_mean_is_corrected_for(damage, text):
    assert total(damage(text, "--psi=0.5")) == pytest.approx(1e-3 * (150 / 200) ** 5)
    assert warned(damage(text)) == ["mean_not_corrected"]


def test_maxima_take_the_curves_ratio_and_say_so(damage):
    fit = damage(blocks("max stress,cycles", 2), ratio=0.0)
    assert total(fit) == pytest.approx(BLOCK_DAMAGE)
    assert warned(fit) == ["spectrum_ratio_assumed"]


def test_our_own_count_does_the_damage_of_its_history(damage, count, tmp_path):
    history = table("stress", np.random.default_rng(2).normal(30, 90, 400).round(2))
    direct = total(damage(history, "--psi=0.2"))
    count(tmp_path / "load.csv")
    assert total(damage((tmp_path / "cycles.csv").read_text(), "--psi=0.2")) == pytest.approx(direct)


PHASE = np.arange(400) / 20
WAVE = (150 + 100 * np.sin(2 * np.pi * PHASE) * (1 + 0.3 * np.sin(PHASE))).round(2)


@pytest.mark.parametrize("header", ["cycle", "cycles", "count", "N", "Число циклов"])
@pytest.mark.parametrize(
    "counter",
    [PHASE.astype(int) + 5000, np.arange(400), PHASE.astype(int) % 10],
    ids=["cycles", "rows", "restarted"],
)
def test_a_history_beside_a_counter_is_a_history(damage, header, counter):
    fit = damage(table(f"{header},stress", counter, WAVE), "--psi=0")
    expected = sum(cycles / 1e6 * (size / 400) ** 5 for size, cycles in peer.count_cycles(WAVE))
    assert total(fit) == pytest.approx(expected)
    assert warned(fit) == []


def test_a_history_of_every_hundredth_cycle_is_doubted(damage):
    fit = damage(table("cycles,stress", 100 * PHASE.astype(int), WAVE), "--psi=0")
    assert warned(fit) == ["history_skips"]


@pytest.mark.parametrize(
    ("text", "form", "cycles"),
    [
        (table("stress,cycles", [100, 200, 100, 200], [1000] * 4), "spectrum", 4000),
        (table("σa,cycles", [200, 250, 180, 220], [1000, 6000, 26_000, 27_000]), "spectrum", 60_000),
        (
            table("cycles,max,min", [1, 2, 5, 10, 20, 50], [201, 200, 200, 199, 198, 196], [0] * 6),
            "log",
            49.5,
        ),
        (table("σa,total cycles", [200, 250, 180], [1000, 6000, 26_000]), "log", 26_000),
        (table("amplitude", [100, 200, 100]), "history", 1),
    ],
)
def test_a_table_in_doubt_is_asked_about(damage, text, form, cycles):
    assert f"table_is={form}" in damage(text).err
    assert damage(text, f"--set=table_is={form}").json["cycles"] == cycles


def test_peaks_and_valleys_are_joined(count, tmp_path):
    counted = count(FATIGUE / "peak-valley.csv", "--json").json
    assert counted["cycles"] == 99.5
    assert counted["greatest_range"] == 401
    assert pd.read_csv(tmp_path / "cycles.csv")["count"].sum() == 99.5


def test_a_change_of_mean_between_logged_cycles_is_counted(count, tmp_path):
    (tmp_path / "log.csv").write_text("peak,valley\n100,0\n300,200\n100,0\n")
    assert count(tmp_path / "log.csv", "--json").json["greatest_range"] == 300


def test_one_column_of_a_pair_is_never_counted_alone(count):
    assert "--column peak=" in count(FATIGUE / "peak-valley.csv", "--column=stress=max stress").err


@pytest.mark.parametrize("header", ["Total Cycles", "cycles"])
def test_a_log_of_every_nth_cycle_is_weighted(damage, header):
    logged = [*range(1, 101), *range(200, 10_001, 100)]
    fit = damage(table(f"{header},max stress,min stress", logged, [200] * 199, [-200] * 199))
    assert total(fit) == pytest.approx(9999.5 / 1e6)
    assert warned(fit) == ["log_weighted"]


def test_a_machines_trend_file_gives_its_life(count, reference_data):
    counted = count(reference_data / "field" / "wavematrix" / "12-6.csv", "--json")
    assert counted.json["cycles"] == pytest.approx(2380, abs=0.5)
    assert "log_weighted" in warned(counted)


@pytest.mark.parametrize(
    ("header", "unit", "size"), [("force [N]", "kN", 200_000), ("torque [N·m]", "N·m", 200)]
)
def test_a_curve_in_force_or_moment_takes_its_own_kind(damage, tmp_path, header, unit, size):
    fit = damage(table(header, [size, -size] * 50 + [size]), "--report", tmp_path / "r.pdf", unit=unit)
    assert total(fit) == pytest.approx(50 / 1e6)
    assert f"Amplitude, {unit}" in " ".join(pdf_pages((tmp_path / "r.pdf").read_bytes()))


@pytest.mark.parametrize(
    ("text", "options", "unit", "said"),
    [
        ("force [kN]\n1\n-1\n1\n", [], None, "--area"),
        ("stress\n1\n-1\n1\n", [], "kN", "--unit stress="),
        ("force [kN]\n1\n-1\n1\n", [], "N·m", "The curve is in N·m"),
        ("range [kN],mean,count\n10,5,100\n", [], "kN", "different kinds of unit"),
        ("stress\n1\n-1\n1\n", ["--stress-is=range"], None, "is a history"),
        (blocks("range,cycles", 1), ["--stress-is=amplitude"], None, "the table gives the range"),
        (blocks("max stress,cycles", 1), [], None, "--set ratio="),
        ("σa,cycles\n250,10\n200,\n150,5\n", [], None, "Line 3 has no value"),
        ("σa,cycles\n250,10\n200,-5\n", [], None, "Line 3 has a negative number"),
        ("cycle,max stress\n1,200\n2,201\n3,200\n", [], None, "--column valley="),
    ],
)
def test_a_load_that_does_not_suit_is_refused_with_its_remedy(damage, text, options, unit, said):
    refused = damage(text, *options, unit=unit)
    assert refused.status == 2
    assert said in refused.err


def test_a_running_test_refuses_a_curve_in_force():
    saved = {"miner_curve": vars(MinerCurve(12, 5, None)), "stress_unit": "kN"}
    with pytest.raises(FitError, match="is in kN"):
        MinerCurve.from_fit(saved, "steel")


def test_a_curve_fitted_in_force_meets_a_machines_history(rigdaq, tmp_path):
    (tmp_path / "sn.json").write_text(
        rigdaq("fit", "sn", FATIGUE / "in-kn.csv", "--json", "--stress-is=range").out
    )
    fit = rigdaq("fit", "damage", FATIGUE / "units-row.csv", "--curve", tmp_path / "sn.json", "--json")
    # The median life is 131 687 at 30 kN. Of the 100.5 cycles, one has a range of 20 kN and the rest of 40.
    assert total(fit) == pytest.approx((99.5 * 40**5 + 20**5) / 30**5 / 131_687, rel=1e-3)
    assert fit.json["stress_unit"] == "kN"


def test_rainflow_counts_only_the_rows_asked_for(count, tmp_path):
    (tmp_path / "h.csv").write_text(table("run,stress", "AAABBB", [0, 10, 0, 0, 50, 0]))
    assert count(tmp_path / "h.csv", "--where=run=A", "--json").json["greatest_range"] == 10


def test_rainflow_shows_how_it_read_the_file(count, tmp_path):
    (tmp_path / "h.csv").write_text("stress [ksi],note\n0,a\n20,b\n0,c\n")
    assert "converted to MPa" in count(tmp_path / "h.csv").out
    assert "converted to MPa" in count(tmp_path / "h.csv", "--json").err
    assert "Наибольший размах: 137,9 МПа" in count(tmp_path / "h.csv", "--lang=ru").out


def test_rainflow_does_not_lose_a_unit_in_the_title(count):
    counted = count(FATIGUE / "unit-in-title.csv", "--json")
    assert "unit_in_caption" in warned(counted) or counted.json["greatest_range"] == pytest.approx(137.895)


def test_rainflow_asks_what_a_spectrums_levels_are(count):
    assert "--stress-is" in count(FATIGUE / "blocks.csv").err
    assert count(FATIGUE / "blocks.csv", "--stress-is=amplitude", "--json").json["greatest_range"] == 500


def test_advice_shows_how_it_read_the_file(rigdaq):
    command = "advise", FATIGUE / "stress-range.csv", "--frequency=50"
    assert "is taken for stress" in rigdaq(*command).out
    assert "is taken for stress" in rigdaq(*command, "--json").err
