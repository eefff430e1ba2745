"""`rigdaq fit` against R's lm and survreg on public data."""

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
def test_lognormal(rigdaq, reference_data, references, name):
    fit = rigdaq("fit", "sn", reference_data / f"sn/{name}.csv", "--model", "lognormal", "--json").json
    whole = references[f"sn/{name}.csv"]["reference_R"]
    r = whole["mle_lognormal"]
    assert (fit["n"], fit["n_censored"]) == (whole["n"], whole["n_runouts"])
    assert values(fit) == close(
        {"intercept": r["intercept"], "slope": r["slope"], "scatter": r["scale_log10"]}
    )
    errors = [r["se_intercept"], r["se_slope"], r["se_ln_scale"] * r["scale_log10"]]
    assert [parameter["se"] for parameter in fit["parameters"].values()] == close(errors)
    assert fit["log_likelihood"] == close(r["loglik_log10N"])


def test_a_line_through_a_plateau_is_called_out(rigdaq, reference_data):
    fit = rigdaq("fit", "sn", reference_data / "sn/pylife_demo.csv", "--json").json
    assert [warning["code"] for warning in fit["warnings"]] == ["plateau"]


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
