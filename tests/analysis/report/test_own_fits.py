"""Kinds of fit that a lab defines: their options, and the report that they get for nothing."""

import json
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest

from analysis import FITS, Fit, FitError, Parameter
from analysis.kind import FitKind
from analysis.options import Choice, Number, Numbers, SavedFit, SavedFitFile, Share, Text
from analysis.tables import Column, Dataset
from config import InputError
from tests.support.campaigns import SN_CSV
from tests.support.tools import pdf_pages

OPTIONS = (
    Number("depth", unit="mm"),
    Numbers("times", unit="h"),
    Share("yield_share"),
    Choice("side", choices=("left", "right")),
    SavedFitFile("earlier"),
    Text("remark"),
    "plain",
)


@pytest.fixture
def add_kind(monkeypatch, tmp_path):
    """Registers the kind `mean`, and gives the options that its function was last called with."""
    monkeypatch.chdir(tmp_path)
    Path("table.csv").write_text("length [cm]\n1\n2\n6\n")
    received = {}

    def fit_mean(table, model, **options):
        received.update(options)
        parameters = {"mean": Parameter(table["length"].mean(), unit="mm")}
        return Fit(model="mean", n=len(table), n_censored=0, parameters=parameters, warnings=())

    def add(*options):
        kind = FitKind(
            name="mean", columns=(Column("length", unit="mm"),), fit_table=fit_mean, options=options
        )
        monkeypatch.setitem(FITS, "mean", kind)
        return received

    return add


@pytest.mark.parametrize(
    ("language", "expected"),
    [("en", ["mean — 30.00", "length, mm", "3 60"]), ("ru", ["mean — 30,00", "length, мм", "3 60"])],
)
def test_columns_and_a_function_give_a_whole_report(rigdaq, add_kind, language, expected):
    add_kind()
    outcome = rigdaq(
        "fit", "mean", "table.csv", "--report=mean.pdf", "--report=mean.html", "--lang", language
    )
    assert outcome.status == 0, outcome.err
    assert "30" in outcome.out
    text = " ".join(pdf_pages(Path("mean.pdf").read_bytes()))
    assert [part for part in expected if part not in text] == []


def test_typed_options_arrive_parsed_and_plain_names_as_text(rigdaq, add_kind):
    received = add_kind(*OPTIONS)
    Path("earlier.json").write_text(json.dumps({"parameters": {}}))
    flags = ["--depth=2cm", "--times=30min,2", "--yield-share=90", "--side=left", "--earlier=earlier.json"]
    assert rigdaq("fit", "mean", "table.csv", *flags, "--remark=2cm", "--plain=2cm").status == 0
    assert received == {
        "depth": pytest.approx(20),
        "times": pytest.approx((0.5, 2)),
        "yield_share": 0.9,
        "side": "left",
        "earlier": SavedFit("earlier.json", {"parameters": {}}),
        "remark": "2cm",
        "plain": "2cm",
    }


@pytest.mark.parametrize(
    ("flag", "refusal"),
    [
        ("--depth=0", "--depth must be above 0, not 0."),
        ("--depth=3kg", "--depth: "),
        ("--times=1,x", '--times: "x" is not a number'),
        ("--yield-share=150%", "--yield-share is a share"),
        ("--side=lift", 'Did you mean "left"?'),
        ("--earlier=table.csv", "is not the JSON of a fit"),
        ("--base=1e7", "--base does not apply to a mean fit"),
    ],
)
def test_a_bad_value_is_refused_before_the_fit(rigdaq, add_kind, flag, refusal):
    received = add_kind(*OPTIONS)
    outcome = rigdaq("fit", "mean", "table.csv", "--remark=x", flag)
    assert outcome.status == 2
    assert refusal in outcome.err
    assert received == {}


def test_a_program_may_give_parsed_values(add_kind):
    received = add_kind(*OPTIONS)
    dataset = Dataset(table=pd.DataFrame({"length": [1.0]}), title="")
    FITS["mean"].fit(dataset, depth=2, times=[1, 2], yield_share=1.0)
    assert received == {"depth": 2.0, "times": (1.0, 2.0), "yield_share": 1.0}
    with pytest.raises(InputError, match="--depth"):
        FITS["mean"].fit(dataset, depth=float("nan"))


def test_a_missing_option_is_a_refusal_that_a_report_can_show(add_kind):
    add_kind(Number("depth", required=True))
    with pytest.raises(FitError, match="needs --depth"):
        FITS["mean"].fit(Dataset(table=pd.DataFrame({"length": [1.0]}), title=""))


def test_an_option_may_share_the_readers_area(rigdaq, add_kind):
    received = add_kind(Number("area", unit="mm2"))
    assert rigdaq("fit", "mean", "table.csv", "--area=2cm2").status == 0
    assert received == {"area": pytest.approx(200)}


@pytest.mark.parametrize("name", ["report", "json", "lambda"])
def test_an_option_that_cannot_be_a_flag_stops_only_its_own_kind(rigdaq, add_kind, name):
    add_kind(Text(name))
    assert f'"{name}" of the mean fit cannot be a flag' in rigdaq("fit", "mean", "table.csv").err
    Path("sn.csv").write_text(SN_CSV, "utf-8")
    assert rigdaq("fit", "sn", "sn.csv", "--model=e739", "--json").json["model"] == "e739"


def test_options_are_still_their_names():
    assert "base" in FITS["sn"].options
    assert FITS["relaxation"].options == ("law", "modulus", "hours")
    assert replace(FITS["relaxation"], name="other").typed_options["modulus"].unit == "MPa"
