"""`rigdaq fit` against R's lm and survreg on public data."""

import math

import pytest

from tests.support.tools import values

SN_SETS = ["laminate_shimokawa", "superalloy_nelson", "pylife_demo", "pylife_neg_res_1", "ccfatigue_R0p1"]


def close(expected):
    return pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("name", SN_SETS)
def test_e739(rigdaq, reference_data, references, name):
    fit = rigdaq("fit", "sn", reference_data / f"sn/{name}.csv", "--model", "e739", "--json").json
    r = references[f"sn/{name}.csv"]["reference_R"]["ols_failures_only"]
    assert values(fit) == close({"intercept": r["intercept"], "slope": r["slope"], "scatter": r["s"]})
    for key in ("intercept", "slope"):
        assert [fit["parameters"][key][end] for end in ("low", "high")] == close(r[f"{key}_ci95"])
    assert (fit["n_failures"], fit["r_squared"]) == close((r["n"], r["r2"]))
    if test := r.get("lack_of_fit"):
        assert fit["lack_of_fit"] == {"f": close(test["F"]), "dof": test["df"], "p": close(test["p"])}


@pytest.mark.parametrize("name", SN_SETS)
@pytest.mark.parametrize("model", ["lognormal", "weibull"])
def test_censored_lines(rigdaq, reference_data, references, name, model):
    fit = rigdaq("fit", "sn", reference_data / f"sn/{name}.csv", "--model", model, "--json").json
    whole = references[f"sn/{name}.csv"]["reference_R"]
    r = whole[f"mle_{model}"]
    assert (fit["n"], fit["n_censored"]) == (whole["n"], whole["n_runouts"])
    assert values(fit) == close(
        {"intercept": r["intercept"], "slope": r["slope"], "scatter": r["scale_log10"]}
    )
    errors = [r["se_intercept"], r["se_slope"], r["se_ln_scale"] * r["scale_log10"]]
    assert [parameter["se"] for parameter in fit["parameters"].values()] == close(errors)
    assert fit["log_likelihood"] == close(r["loglik_log10N"])


def test_a_line_through_a_plateau_is_called_out_and_not_chosen(rigdaq, reference_data):
    fit = ("fit", "sn", reference_data / "sn/pylife_demo.csv", "--json")
    assert [warning["code"] for warning in rigdaq(*fit, "--model", "lognormal").json["warnings"]] == [
        "plateau"
    ]
    assert rigdaq(*fit).json["model"] == "knee"


@pytest.mark.parametrize("name", ["laminate_shimokawa", "pylife_demo", "pylife_neg_res_1"])
def test_knee(rigdaq, reference_data, references, name):
    fit = rigdaq("fit", "sn", reference_data / f"sn/{name}.csv", "--model", "knee", "--json").json
    pylife = references[f"sn/{name}.csv"]["pylife"]["MaxLikeFull"]
    assert list(values(fit).values()) == pytest.approx(
        [pylife[key] for key in ("k_1", "SD", "ND", "TN", "TS")], rel=1e-5
    )


def test_rfl(rigdaq, reference_data, references):
    path, published = (
        reference_data / "sn/laminate_shimokawa.csv",
        references["sn/laminate_shimokawa.csv"]["published"],
    )
    fit = rigdaq("fit", "sn", path, "--model", "rfl", "--survival", "0.95", "--json").json
    shift = {"beta0": math.log(1000)}  # The paper counts kilocycles.
    assert fit["log_likelihood"] == pytest.approx(published["normal_normal"]["loglik"], abs=1e-3)
    for name, found in fit["parameters"].items():
        assert round(found["value"] - shift.get(name, 0), 3) == published["normal_normal"][name]
        # Ours are a little wider, as they allow for the sample's size.
        low, high = (end + shift.get(name, 0) for end in published["normal_normal_LR_intervals"][name])
        assert [found["low"], found["high"]] == pytest.approx([low, high], abs=0.03 * (high - low))
    assert {f"{row['stress']:g}": round(row["at_survival"] / 1000) for row in fit["lives"]} == published[
        "normal_normal_q05_kilocycles"
    ]


@pytest.mark.parametrize("name", SN_SETS)
@pytest.mark.parametrize("model", ["knee", "rfl"])
def test_every_set_gives_a_report(rigdaq, reference_data, tmp_path, name, model):
    fit = rigdaq(
        "fit",
        "sn",
        reference_data / f"sn/{name}.csv",
        "--model",
        model,
        "--json",
        "--report",
        tmp_path / "r.pdf",
    ).json
    assert (fit["endurance_limit"] is None) == (name in ("superalloy_nelson", "ccfatigue_R0p1"))
    assert all(0 < row["design"] < (row["at_survival"] or math.inf) for row in fit["lives"])


def test_staircase(rigdaq, reference_data, references):
    fit = ("fit", "staircase", reference_data / "sn/staircase_gorla_751.csv", "--json")
    r = references["sn/staircase_gorla_751.csv"]["reference_R"]
    assert values(rigdaq(*fit).json)["mean"] == close(r["upndown_0.2.0_dixonmood"]["mean"])
    assert values(rigdaq(*fit, "--model", "probit").json) == pytest.approx(r["R_glm_probit"], rel=1e-4)


def test_leak(rigdaq, reference_data, references):
    fit = rigdaq("fit", "leak", reference_data / "leak/simulated.csv", "--json").json
    r = references["leak/simulated.csv"]["reference_R"]
    assert (fit["n"], fit["n_censored"], fit["simulated"]) == (r["n"], r["n_censored"], True)
    assert values(fit) == close(r["left_censored_mle"])


def test_creep_intervals_hold_the_truth(rigdaq, reference_data):
    fit = rigdaq("fit", "creep", reference_data / "creep/simulated.csv", "--json").json
    assert [entry["temperature"] for entry in fit["temperatures"]] == [20, 60, 100]
    for entry in fit["temperatures"]:
        t, found = entry["temperature"], entry["parameters"]
        assert found["n"]["value"] == pytest.approx(0.12, rel=0.002)
        for name, truth in {"A": 2e-5 * t, "m": 3.6 * t**-0.25}.items():
            assert found[name]["low"] < truth < found[name]["high"] < 2 * found[name]["low"]
