import numpy as np
import pandas as pd
import pytest
import rainflow
from nptdms import ChannelObject, TdmsWriter

from tests.support.campaigns import SN_CSV
from tests.support.tools import pdf_pages, values


@pytest.mark.parametrize(
    "name",
    [
        "mts793_cyclic_blocks_en.dat",
        "mts793_bam_de.dat",
        "instron_bluehill_units_row.csv",
        "labview_short.lvm",
        "ni_raw1.tdms",
    ],
)
def test_public_exports(rigdaq, reference_data, references, name):
    tables = rigdaq("inspect", reference_data / "exports" / name, "--json").json["tables"]
    found = [
        {
            "columns": len(t["columns"]),
            "rows": t["rows"],
            **{end: [c[end] for c in t["columns"]] for end in ("min", "max")},
        }
        for t in tables
    ]
    reference = references[f"exports/{name}"]["reference"]
    if "channels" in reference:
        channels = reference["channels"].values()
        ends = {end: [channel[end] for channel in channels] for end in ("min", "max")}
        assert found == [{"columns": 7, "rows": 2000, **ends}]
    elif "shape" in reference:
        assert [([t["rows"], t["columns"]], t["max"]) for t in found] == [
            (reference["shape"], reference["max"])
        ]
    else:
        assert found == reference["tables"]


def test_an_exports_force_is_counted(rigdaq, reference_data, tmp_path):
    path, out = reference_data / "exports" / "mts793_bam_de.dat", tmp_path / "cycles.csv"
    assert "1 (2), 2 (327). Choose one with --sheet" in rigdaq("rainflow", path, "--out", out).err
    rigdaq("rainflow", path, "--out", out, "--sheet=2", "--area=22500")
    force = pd.read_csv(path, sep="\t", decimal=",", skiprows=22, header=None, encoding="cp1252")[4]
    theirs = sum(size * count for size, count in rainflow.count_cycles(force / 22.5))
    assert pd.read_csv(out).pipe(lambda t: t["range [MPa]"] @ t["count"]) == pytest.approx(theirs)


SECONDS = np.arange(0, 20_001, 10.0)
TRAVEL = 50 * (0.01 + 0.002 * (SECONDS / 3600) ** 0.3)


def lines(delimiter, *columns):
    return [delimiter.join(f"{x:.9f}".replace(".", ",") for x in row) for row in zip(*columns, strict=True)]


def zwick(path):
    head = ['"Probe";"A 1"', '"Dicke";2,01;"mm"', '"Prüfzeit";"Standardkraft";"Standardweg"', '"s";"N";"mm"']
    path.write_text("\n".join(head + lines(";", SECONDS, SECONDS * 0 + 500, TRAVEL)), "cp1252")


def catman(path):
    head = ["HBM_CATMAN_DATAFILE_40", "", "01.02.2026", "CHANNELS: 3", "SEPARATOR: 9", "MAXLINES: 2001", ""]
    head += [
        "Time 1 - default sample rate\tF1\tW1",
        "s\tkN\tmm",
        "dt =10 s\tdt =10 s\tdt =10 s",
        "0\t0\t0",
        "",
    ]
    travel = np.where(np.arange(2001) % 500 == 7, -1e6, TRAVEL)
    path.write_text("\n".join(head + lines("\t", SECONDS, SECONDS * 0 + 0.5, travel)), "cp1252")


def lvm(path):
    head = [
        "LabVIEW Measurement\t",
        "Separator\tTab",
        "Decimal_Separator\t,",
        "***End_of_Header***",
        "Y_Unit_Label\tNewtons\tmm",
    ]
    head += ["X0\t0\t0", "Delta_X\t10,000\t10,000", "***End_of_Header***", "X_Value\tCell\tLVDT\tComment"]
    path.write_text("\n".join(head + [f"\t{line}" for line in lines("\t", SECONDS * 0 + 500, TRAVEL)]))


def tdms(path):
    timing = {"wf_increment": 10.0, "wf_start_offset": 0.0}
    channels = {"Cell": ("N", SECONDS * 0 + 500), "LVDT": ("mm", TRAVEL)}
    with TdmsWriter(path) as writer:
        writer.write_segment(
            [
                ChannelObject("G", name, x, timing | {"unit_string": unit})
                for name, (unit, x) in channels.items()
            ]
        )


@pytest.mark.parametrize("write", [zwick, catman, lvm, tdms])
def test_a_machines_record_feeds_the_creep_fit(rigdaq, tmp_path, write):
    write(path := tmp_path / "record.dat")
    command = "fit", "creep", path, "--json"
    assert "--set temperature=VALUE" in rigdaq(*command).err
    assert "with --area" in rigdaq(*command, "--set=temperature=20").err
    found = rigdaq(
        *command, "--set=temperature=20", "--area=100", "--gauge-length=50", "--report", tmp_path / "r.pdf"
    )
    assert values(found.json) == pytest.approx({"n": 0.3}, rel=2e-3), found.err
    assert ("rows_without_value" in [entry["code"] for entry in found.json["warnings"]]) == (write is catman)
    assert "record.dat was read as" in " ".join(
        " ".join(pdf_pages((tmp_path / "r.pdf").read_bytes())).split()
    )


def test_runouts_among_the_remarks_are_imported(rigdaq, bench, tmp_path):
    (path := tmp_path / "old.csv").write_text(
        SN_CSV.replace("runout", "notes").replace(",0\n", ",\n").replace(",1\n", ",unbroken\n")
    )
    assert "old: 9" in rigdaq("import", bench.path, path, "--campaign=old").out
    assert rigdaq("fit", "sn", bench.path, "--json").json["n_censored"] == SN_CSV.count(",1\n") > 0


def test_a_doubt_about_an_imported_file_is_shown_then_and_in_the_fit(rigdaq, bench, tmp_path):
    (path := tmp_path / "old.csv").write_text(f"Stresses in ksi\n{SN_CSV}")
    assert "--unit stress=ksi" in rigdaq("import", bench.path, path, "--campaign=old").out
    warnings = rigdaq("fit", "sn", bench.path, "--json", "--lang=ru").json["warnings"]
    (doubt,) = [warning["text"] for warning in warnings if warning["code"] == "imported_doubt"]
    assert doubt.startswith("При импорте old.csv: В заголовке «stress» единицы нет")


def test_inspect_and_import(rigdaq, bench, tmp_path):
    (path := tmp_path / "old.csv").write_text(
        "Серия 3\n" + SN_CSV.replace("stress", "stress [MPa]") + "Проверено", "cp1251"
    )
    shown = rigdaq("inspect", path).out
    assert all(
        part in shown
        for part in ("cp1251", "9 rows, header in line 2", "MPa", "Skipped lines: 12", "for: sn")
    )
    said = [rigdaq("import", bench.path, path, "--campaign=old").out for _ in range(2)]
    assert ("old: 9; there already: 0" in said[0], "old: 0; there already: 9" in said[1]) == (True, True)
    assert values(rigdaq("fit", "sn", bench.path, "--json").json) == values(
        rigdaq("fit", "sn", path, "--json").json
    )
