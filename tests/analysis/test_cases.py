"""Tables as labs keep them, through the command line. Each once gave a wrong result or none."""

import json
import re

import pandas as pd
import pytest

from analysis import FITS
from analysis.tables import read_table
from daq.campaigns.imports import import_results
from daq.journal import Journal
from tests.support.tools import CASES, pdf_pages, values


@pytest.fixture
def fit(rigdaq):
    def run(kind, name, *options):
        folder = {"sn": "fatigue", "compare": "fatigue", "relaxation": "creep"}.get(kind, kind)
        sizes = ["--diameter=100"] if kind == "leak" else []
        return rigdaq("fit", kind, CASES / folder / name, "--json", *sizes, *options)

    return run


def warning_codes(found):
    return [warning["code"] for warning in found["warnings"]]


def offered(outcome):
    """The flags that a question offers."""
    assert outcome.status == 2
    return [f"--where={choice}" for choice in re.findall(r'--where "(.*)"', outcome.err)]


@pytest.mark.parametrize(
    ("name", "options", "slope"),
    [
        ("units-row-sn.csv", [], -8.33720),
        ("wide.csv", [], -8.32047),
        ("hash-header.txt", [], -5),
        ("hash-header.txt", ["--column=stress=Sa_nom"], -5),
        ("prenumbered.csv", [], -5),
        ("compression.csv", [], -5),
        ("in-kn.csv", ["--area=100"], -5),
        ("pascals.csv", ["--unit=stress=Pa"], -5),
    ],
)
def test_slopes(fit, name, options, slope):
    assert values(fit("sn", name, *options).json)["slope"] == pytest.approx(slope, abs=2e-5)


@pytest.mark.parametrize("name", ["two-ratios.csv", "two-means.csv", "two-series.csv"])
def test_each_choice_that_is_offered_gives_one_half(fit, name):
    halves = [values(fit("sn", name, choice).json) for choice in offered(fit("sn", name))]
    assert [half["slope"] for half in halves] == pytest.approx([-5, -5], abs=1e-4)
    assert [half["intercept"] for half in halves] == pytest.approx([17.50515, 16.56972], abs=1e-4)


@pytest.mark.parametrize("name", ["two-ratios.csv", "two-means.csv", "two-series.csv"])
def test_the_halves_of_one_file_can_be_compared(fit, name):
    assert values(fit("compare", name).json)["ratio"] == pytest.approx(300 / 195, rel=1e-4)


@pytest.mark.parametrize(
    ("kind", "name", "flag"),
    [
        ("sn", "pascals.csv", "--unit stress="),
        ("leak", "no-unit.csv", "--unit leak="),
        ("leak", "wide.csv", "--unit leak="),
        ("leak", "none-seen.csv", "--floor"),
        ("leak", "zeros.csv", "--floor"),
        ("creep", "wide.csv", "--set temperature="),
        ("creep", "height.csv", "--gauge-length"),
    ],
)
def test_questions(fit, kind, name, flag):
    outcome = fit(kind, name)
    assert outcome.status == 2
    assert flag in outcome.err
    assert "delete" not in outcome.err
    assert re.search("[а-я]{4}.*[а-я]{4}", fit(kind, name, "--lang=ru").err)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("typed-once.csv", []),
        ("gasket-typed-once.csv", []),
        ("other-words.csv", []),
        ("atmospheres.csv", []),
        ("q-and-flow.csv", []),
        ("force.csv", []),
        ("no-unit.csv", ["--unit=leak=ml/min"]),
    ],
)
def test_leak_tables_equal_the_clean_one(fit, name, options):
    found, clean = (fit("leak", *own).json for own in ([name, *options], ["clean.csv"]))
    assert values(found) == pytest.approx(values(clean), rel=1e-3)
    # The interval rests on the gaskets, so it shows whether each row has its own.
    assert found["parameters"]["q"]["low"] == pytest.approx(clean["parameters"]["q"]["low"], rel=1e-4)


@pytest.mark.parametrize(
    ("name", "options", "under_floor"),
    [
        ("wide.csv", ["--unit=leak=ml/min"], 0),
        ("wide-three-headers.csv", [], 0),
        ("wide-by-gasket.csv", ["--set=b=3"], 0),
        ("less-than.csv", [], 9),
        ("none-seen.csv", ["--floor=0,01"], 9),
        ("zeros.csv", ["--floor=0.6 ml/h"], 9),
    ],
)
def test_leak_exponents(fit, name, options, under_floor):
    found = fit("leak", name, *options).json
    assert values(found)["q"] == pytest.approx(-4, abs=0.05)
    assert values(found)["p"] == pytest.approx(1.5, abs=0.05)
    assert found["n_censored"] == under_floor


def test_each_temperature_has_a_leak_fit_of_its_own(fit):
    choices = offered(fit("leak", "three-temperatures.csv"))
    assert choices == [f"--where=temperature={degrees}" for degrees in (20, 100, 200)]
    for choice in choices:
        found = fit("leak", "three-temperatures.csv", choice).json
        assert found["n"] == 15
        assert values(found)["q"] == pytest.approx(-4, abs=0.05)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("typed-once.csv", []),
        ("local-dates.csv", []),
        ("date-and-time.csv", []),
        ("durations.csv", []),
        ("days.csv", []),
        ("wide.csv", ["--set=temperature=20"]),
        ("falling-dial.csv", ["--gauge-length=20"]),
        ("height.csv", ["--gauge-length=20"]),
    ],
)
def test_creep_tables_give_the_true_law(fit, name, options):
    found = values(fit("creep", name, *options).json["temperatures"][0])
    assert found["A"] == pytest.approx(4e-4, rel=0.03)
    assert found["m"] == pytest.approx(1.5, abs=0.01)
    assert found["n"] == pytest.approx(0.2, abs=0.002)


@pytest.mark.parametrize(
    ("kind", "name", "options", "m"),
    [
        ("creep", "clock-times.csv", [], 1.508),
        ("relaxation", "relaxation-clock-times.csv", ["--modulus=600"], 1.506),
    ],
)
def test_clock_times_count_from_each_specimens_start(fit, kind, name, options, m):
    assert values(fit(kind, name, *options).json["temperatures"][0])["m"] == pytest.approx(m, abs=1e-3)


def test_per_cent_without_its_name_is_doubted_first(fit):
    assert "strain_unit" in warning_codes(fit("creep", "per-cent-unnamed.csv").json)
    told = fit("creep", "per-cent-unnamed.csv", "--unit=strain=%").json
    assert "strain_unit" not in warning_codes(told)
    assert values(told["temperatures"][0])["A"] == pytest.approx(4e-4, rel=0.05)


@pytest.mark.parametrize(
    ("name", "options", "cycles", "greatest"),
    [
        ("units-row.csv", [], 100.5, ("range [N]", 40_000)),
        ("units-row-tabs.txt", [], 100.5, ("range [MPa]", 400)),
        ("unit-in-title.csv", ["--unit=stress=ksi"], 9.5, ("range [MPa]", 137.895)),
        ("peak-valley.csv", [], 99.5, ("range [MPa]", 401)),
    ],
)
def test_histories(rigdaq, tmp_path, name, options, cycles, greatest):
    rigdaq("rainflow", CASES / "fatigue" / name, "--out", tmp_path / "c.csv", *options)
    counted = pd.read_csv(tmp_path / "c.csv")
    assert counted["count"].sum() == cycles
    assert counted[greatest[0]].max() == pytest.approx(greatest[1], rel=1e-5)


def test_rainflow_and_inspect_both_show_the_readers_warning(rigdaq, tmp_path):
    path = CASES / "fatigue" / "unit-in-title.csv"
    assert "--unit stress=ksi" in rigdaq("rainflow", path, "--out", tmp_path / "c.csv").out
    assert "--unit stress=ksi" in rigdaq("inspect", path).out


def test_a_history_without_a_header(rigdaq, tmp_path):
    rigdaq("rainflow", CASES / "fatigue" / "no-header.txt", "--out", tmp_path / "c.csv")
    counts = pd.read_csv(tmp_path / "c.csv").groupby("range [MPa]")["count"].sum()
    assert counts.to_dict() == {3: 0.5, 4: 1.5, 6: 0.5, 8: 1, 9: 0.5}


@pytest.mark.parametrize(("header", "damage"), [("Stress range", 1e-3), ("Maximum stress", 3.125e-5)])
def test_the_headers_measure_of_stress_reaches_the_damage(rigdaq, tmp_path, header, damage):
    text = (CASES / "fatigue" / "stress-range.csv").read_text("utf-8").replace("Stress range", header)
    (tmp_path / "sn.csv").write_text(text, "utf-8")
    curve = rigdaq("fit", "sn", tmp_path / "sn.csv", "--set=ratio=-1", "--json").json
    assert curve["stress_is"] in header.lower()
    (tmp_path / "sn.json").write_text(json.dumps(curve))
    found = rigdaq(
        "fit", "damage", CASES / "fatigue" / "history.csv", "--curve", tmp_path / "sn.json", "--json"
    )
    assert values(found.json)["damage"] == pytest.approx(damage, rel=1e-3)


def test_a_fit_says_which_columns_it_used(fit):
    found = fit("sn", "units-row-sn.csv").json
    assert found["columns"] == {
        "specimen": "Specimen",
        "stress": "Test stress [MPa]",
        "cycles": "Cycle count",
    }
    assert "Columns not used: Duration, Force." in found["read"]


@pytest.mark.parametrize(
    "path", sorted(CASES.glob("*/*")), ids=lambda path: f"{path.parent.name}/{path.name}"
)
def test_inspect_finds_one_table_with_every_row(rigdaq, path):
    (table,) = rigdaq("inspect", path, "--json").json["tables"]
    rows = path.read_bytes().splitlines()
    assert table["rows"] == sum(bool(re.match(rb"(\w*[;,])*-?\d+([.,;\t\-]|$)", row)) for row in rows) - (
        path.name == "wide-three-headers.csv"  # Its lowest header row is numbers too.
    )


def test_a_file_imported_before_more_of_its_columns_were_known_is_not_doubled(tmp_path):
    dataset = read_table(CASES / "fatigue" / "stress-range.csv", FITS["sn"].columns)
    earlier = read_table(CASES / "fatigue" / "stress-range.csv", FITS["sn"].columns)
    del earlier.table["stress_is"]
    with Journal(tmp_path, create=True) as journal:
        import_results(journal, "sn", "old", earlier, "")
        assert "old: 0; there already: 9" in import_results(journal, "sn", "old", dataset, "")


def test_each_life_of_a_wide_table_is_imported_as_a_specimen(rigdaq, bench):
    assert (
        "wide: 9"
        in rigdaq(
            "import", bench.path, CASES / "fatigue" / "wide.csv", "--campaign=wide", "--set=runout=0"
        ).out
    )
    assert values(rigdaq("fit", "sn", bench.path, "--json").json)["slope"] == pytest.approx(
        -8.32047, abs=1e-5
    )
    assert (
        rigdaq("fit", "sn", bench.path, "--json", "--where=stress=400", "--where=stress=360").json["n"] == 6
    )
    assert "--area" in rigdaq("import", bench.path, CASES / "fatigue" / "in-kn.csv", "--campaign=kn").err


@pytest.mark.parametrize(
    ("ratio", "intercept", "slope"),
    [
        ("-1", 42.88429, -19.35513),
        ("0.1", 26.61921, -9.547642),
        ("0.5", 51.33817, -19.78572),
        ("10", 46.79772, -18.84253),
    ],
)
def test_measured_lives_at_four_ratios_equal_lm(rigdaq, reference_data, ratio, intercept, slope):
    command = "fit", "sn", reference_data / "field" / "four-ratios.csv", "--json"
    assert f"--where=ratio={ratio}" in offered(rigdaq(*command))
    found = rigdaq(*command, f"--where=stress_ratio={ratio}").json
    assert values(found)["intercept"] == pytest.approx(intercept, abs=1e-5)
    assert values(found)["slope"] == pytest.approx(slope, abs=1e-5)
    assert found["stress_is"] == "maximum"


def test_measured_lives_without_a_header_equal_lm(rigdaq, reference_data):
    command = "fit", "sn", reference_data / "field" / "sn-no-header.dat", "--json"
    assert "--column stress=N --column cycles=N" in rigdaq(*command).err
    found = values(rigdaq(*command, "--column=stress=1", "--column=cycles=2").json)
    assert found == pytest.approx({"intercept": 9.256793, "slope": -3.228631, "scatter": 0.1067778}, abs=1e-6)


def test_a_machines_record_of_each_specimen_makes_a_curve(rigdaq, reference_data, tmp_path):
    paths = sorted((reference_data / "field" / "wavematrix").iterdir())
    records = {path.stem: read_table(path, FITS["sn"].columns) for path in paths}
    lives = {name: record.table["cycles"].item() for name, record in records.items()}
    assert lives == {"30-4": 9, "25-2": 46, "15-10": 127, "20-5": 207, "15-1": 702, "15-7": 826, "12-6": 2380}
    # The author's half-life values, by a method of their own.
    assert records["20-5"].table["stress"].item() == pytest.approx(37.66, rel=0.005)
    (strain,) = (
        line.values["strain"] for line in records["20-5"].origin if line.key.endswith("half_life_strain")
    )
    assert strain == pytest.approx(2.525, rel=0.002)
    found = rigdaq("fit", "sn", *paths, "--json", "--report", tmp_path / "r.pdf").json
    assert found["n"] == 7
    assert "strain_control" in warning_codes(found)
    assert "strain control" in pdf_pages((tmp_path / "r.pdf").read_bytes())[0]


def test_a_measured_rpc_history(rigdaq, reference_data, tmp_path):
    path = reference_data / "field" / "history.rsp"
    (table,) = rigdaq("inspect", path, "--json").json["tables"]
    assert table["rows"] == 2048
    assert len(table["columns"]) == 5
    assert [table["columns"][0][end] for end in ("min", "max")] == pytest.approx([-220.72, 241.97], abs=0.01)
    assert "--column" in rigdaq("rainflow", path, "--out", tmp_path / "c.csv").err
    rigdaq("rainflow", path, "--column=stress=1", "--out", tmp_path / "c.csv")
    assert pd.read_csv(tmp_path / "c.csv")["count"].sum() == 264
