import shutil
import subprocess

import numpy as np
import pytest

from analysis import FitError, fit_approach, fit_creep, fit_leak, fit_moduli, fit_packing
from analysis.seals.gland import inner_over_outer
from tests.support import campaigns
from tests.support.tools import codes, pdf_pages, values_named


def test_moduli_for_each_confinement():
    free, closed = fit_moduli(**campaigns.moduli_table()).confinements
    truth = {
        "Er": 400 * np.exp(-0.1),
        "Er_q": 0.3,
        "Er_t": -0.005,
        "Ec_t": -0.005,
        "residual_q": 0.7,
        "residual_cycles": 0.1,
    }
    assert values_named(free.parameters, truth) == pytest.approx(truth, rel=0.02)
    assert free.laws["Ec"](q=10.0, t=20.0) == pytest.approx(
        np.exp(-0.1) * 10**0.3 / (1 / 400 + 0.7 * 0.002), rel=0.03
    )
    assert closed.parameters["Er"].value == pytest.approx(2 * truth["Er"], rel=0.02)


def test_strain_in_per_cent_without_its_unit_is_refused():
    table = campaigns.moduli_table()
    with pytest.raises(FitError, match="%"):
        fit_moduli(**table.assign(strain=100 * table.strain))


def test_one_roughness_is_left_out():
    assert codes(fit_approach(**campaigns.approach_table().query("rz == 6.3"))) == ["not_varied"]


def test_a_packings_laws():
    fit = fit_packing(campaigns.packing_table())
    truth = {
        "kf_a": 0.08,
        "kf_b": -0.002,
        "B": 40,
        "C": 300,
        "K_a": 36.5,
        "K_b": 0.12,
        "recovery_exponent": 8,
    }
    assert values_named(fit.parameters, truth) == pytest.approx(truth, rel=0.04)
    assert fit.parameters["f_a"].value == pytest.approx(0.08 * 82 / (0.51 * (48 + 1.2 * 34)), rel=0.02)
    assert inner_over_outer(48, 34, np.array([0.924, 0.510, 0.072])) == pytest.approx(
        [1.15, 1.2, 1.3], abs=0.006
    )


def in_r(tmp_path, table, expression):
    if not shutil.which("Rscript") or subprocess.run(["Rscript", "-e", "library(survival)"]).returncode:
        pytest.skip(
            "R with survival is not installed (on Debian: apt-get install r-base-core r-cran-survival)"
        )
    table.to_csv(tmp_path / "d.csv", index=False)
    script = f'options(digits=15); d <- read.csv("d.csv"); cat({expression})'
    return list(
        map(float, subprocess.check_output(["Rscript", "-e", script], cwd=tmp_path, text=True).split())
    )


def test_the_exponential_law_equals_survreg(tmp_path):
    table = campaigns.leak_table()
    model = 'survival::Surv(log10(leak), under_floor == "False", type="left") ~ q + log10(p) + log10(b)'
    theirs = in_r(
        tmp_path, table, f'with(survival::survreg({model}, d, dist="gaussian"), c(coefficients, scale))'
    )
    ours = fit_leak(**table, model="exponential").parameters
    assert [parameter.value for parameter in ours.values()] == pytest.approx(theirs, rel=1e-6)


def test_the_coupled_law_equals_nls(tmp_path):
    table = campaigns.leak_table(floor=1e-15)
    start = "list(c=-14, k=0.5, alpha=0.2, beta=0.2)"
    theirs = in_r(tmp_path, table, f"coef(nls(log(leak) ~ c - k*q*b^alpha*p^-beta, d, {start}))")
    assert list(
        values_named(fit_leak(**table, model="coupled").parameters, ["c", "k", "alpha", "beta"]).values()
    ) == (pytest.approx(theirs, rel=1e-4))


def test_creep_and_approach_equal_lm(tmp_path):
    table = campaigns.creep_table((60,), scatter=0.06)
    line = "lm(log(strain - stress / 600) ~ log(stress), subset(d, time == 1000))"
    m = fit_creep(**table).parameters["m"]
    assert [m.low, m.high] == pytest.approx(in_r(tmp_path, table, f"confint({line})[2, ]"), rel=1e-5)
    table = campaigns.approach_table()
    exponent = fit_approach(**table).parameters["a_q"]
    theirs = in_r(tmp_path, table, "confint(lm(log(approach) ~ log(rz) + log(q), d))[3, ]")
    assert [exponent.low, exponent.high] == pytest.approx(theirs, rel=1e-6)


@pytest.mark.parametrize("lang", ["en", "ru"])
@pytest.mark.parametrize("kind", ["relaxation", "moduli", "approach", "packing"])
def test_each_has_its_report(rigdaq, tmp_path, kind, lang):
    getattr(campaigns, f"{kind}_table")().to_csv(tmp_path / "t.csv", index=False)
    fit = rigdaq("fit", kind, tmp_path / "t.csv", "--report", tmp_path / "r.pdf", "--lang", lang, "--json")
    text = " ".join(pdf_pages((tmp_path / "r.pdf").read_bytes()))
    assert all(name in text for name in fit.json["parameters"])
    assert ("интервал" in text) == (lang == "ru")
