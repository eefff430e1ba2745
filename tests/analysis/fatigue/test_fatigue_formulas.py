"""The knee, the staircase, mean stress and the random limit against closed forms and SciPy."""

import math

import numpy as np
import pytest
from scipy import integrate, optimize, stats

from analysis import FitError, fit_mean_stress, fit_sn, fit_staircase
from analysis.fatigue.curve import Specimens
from analysis.fatigue.knee import Knee
from analysis.fatigue.mean_stress import equivalent_amplitude
from analysis.fatigue.rfl_law import log_probabilities
from tests.support.tools import codes

NORMAL = stats.norm()
ROOT_TAU = math.sqrt(math.tau)
Z_90, Z_975 = NORMAL.ppf([0.9, 0.975])
BASE = 3e6


def median_life(stress):
    return 1e6 * (np.asarray(stress) / 300) ** -5.0


def knee_of(*more):
    """Failures about `median_life`, as (stress, lg of life over the median), and run-outs at the base.

    One of four fails at 280 MPa and three of four at 320 MPa. `more` are (stress, cycles) of unbroken ones.
    """
    failures = [(stress, off) for stress in (560, 640, 720, 800) for off in (-0.1, 0.1)]
    failures += [(320, -0.1), (320, 0), (320, 0.1), (280, 0.3)]
    rows = [(stress, median_life(stress) * 10**off, False) for stress, off in failures]
    rows += [(stress, BASE, True) for stress in (280, 280, 280, 320)]
    rows += [(stress, cycles, True) for stress, cycles in more]
    stress, cycles, runout = np.array(rows).T
    return Knee(Specimens(stress, cycles, runout.astype(bool), BASE))


# The line rests on the 11 failures from 320 MPa up, of which 10 lie 0.1 off it.
LIFE_SD = 0.1 * math.sqrt(10 / 11)
# The two mixed levels are the quartiles of the strength.
LIMIT, LIMIT_SD = math.sqrt(280 * 320), math.log10(320 / 280) / (2 * NORMAL.ppf(0.75))


def test_the_knees_parameters_in_closed_form():
    found = knee_of().parameters()
    expected = {
        "k": 5,
        "endurance_limit": LIMIT,
        "knee_cycles": median_life(LIMIT),
        # Each is the ratio of the 90 % quantile to the 10 % one.
        "tn": 10 ** np.ptp(stats.norm.ppf([0.1, 0.9], scale=LIFE_SD)),
        "ts": 10 ** np.ptp(stats.norm.ppf([0.1, 0.9], scale=LIMIT_SD)),
    }
    assert {name: parameter.value for name, parameter in found.items()} == pytest.approx(expected, rel=1e-6)
    # The intervals of a regression with 9 degrees of freedom: χ² for the scatter, and t for the slope.
    sds = np.sqrt(0.1 / stats.chi2.ppf([0.975, 0.025], 9))
    assert [found["tn"].low, found["tn"].high] == pytest.approx(10 ** (2 * Z_90 * sds))
    levels = np.log10([560, 640, 720, 800] * 2 + [320] * 3)
    half = stats.t.ppf(0.975, 9) * math.sqrt(0.1 / 9 / (11 * levels.var()))
    assert [found["k"].low, found["k"].high] == pytest.approx([5 - half, 5 + half])


def test_the_knee_point_errs_with_the_line_and_with_the_limit():
    found = knee_of().parameters()
    levels = np.log10([560, 640, 720, 800] * 2 + [320] * 3)
    leverage = (1 + (math.log10(LIMIT) - levels.mean()) ** 2 / levels.var()) / 11
    of_line = stats.t.ppf(0.975, 9) * math.sqrt(0.1 / 9 * leverage)
    # A higher limit meets the line sooner. The two errors in lg N add in quadrature.
    limit, knee = found["endurance_limit"], found["knee_cycles"]
    down, up = np.hypot(of_line, 5 * np.log10(np.array([limit.high, limit.low]) / LIMIT))
    assert [knee.low, knee.high] == pytest.approx(median_life(LIMIT) * 10 ** np.array([-down, up]))


@pytest.mark.parametrize(("slope", "ts"), [(5, (10 ** (0.2 * Z_90)) ** (1 / 5)), (0.1, 10 ** (0.06 * Z_90))])
def test_without_a_mixed_level_the_scatter_of_strength_is_assumed(slope, ts):
    # It is TN^(1/k), as in DIN 50100; or where the lives show no slope, that of a usual 0.03 in lg S.
    stress = np.repeat([250.0, 400, 500, 600], 2)
    cycles = 1e6 * (stress / 300) ** -slope * 10 ** np.tile([-0.1, 0.1], 4)
    knee = Knee(Specimens(stress, np.where(stress < 300, BASE, cycles), stress < 300, BASE))
    assert knee.parameters()["ts"].value == pytest.approx(ts)


def test_the_knees_lives_and_strengths():
    knee = knee_of()
    assert knee.strength(BASE, 0.9, None) == pytest.approx(LIMIT * 10 ** (-Z_90 * LIMIT_SD))
    assert knee.strength(median_life(600), 0.5, None) == pytest.approx(600)
    assert knee.strength(2e6, 0.5, None) == pytest.approx(LIMIT)
    stress = np.array([290.0, 600])
    assert 10 ** knee.log_life(stress, 0.5, None) == pytest.approx([math.inf, median_life(600)])
    assert knee.log_life(stress, 0.9, None) == pytest.approx(np.log10(median_life(stress)) - Z_90 * LIFE_SD)
    assert knee.formula()[0].values == pytest.approx({"cycles": median_life(LIMIT), "limit": LIMIT, "k": 5})


def test_the_knees_likelihood_is_that_of_one_law():
    # Two were interrupted: one under the line's range, and one too early to move the line.
    knee = knee_of((275, 1.6e6), (800, 100))
    expected = 0.0
    specimens = knee.specimens
    for stress, cycles, runout in zip(specimens.stress, specimens.cycles, specimens.runout, strict=True):
        # A specimen is weak or never fails. A weak one has a lognormal life that ends before the base.
        weak = NORMAL.cdf(math.log10(stress / LIMIT) / LIMIT_SD)
        z, z_base = np.log10(np.array([cycles, BASE]) / median_life(stress)) / LIFE_SD
        share = weak / NORMAL.cdf(z_base)
        expected += math.log(1 - share * NORMAL.cdf(z) if runout else share * NORMAL.pdf(z) / LIFE_SD)
    assert knee.log_likelihood == pytest.approx(expected)
    assert knee.aicc == pytest.approx(-2 * expected + 2 * 5 * 12 / (12 - 5 - 1))


def test_an_interrupted_specimen_is_censored_on_the_knees_line():
    failed, offs = np.repeat([560, 640, 720, 800], 2), np.tile([-0.1, 0.1], 4)
    stress, runout = np.append(failed, [560, 250]), np.arange(10) >= 8
    cycles = np.append(median_life(failed) * 10**offs, [2 * median_life(560), BASE])

    def deviance(line):
        z = (np.log10(cycles / 1e4) - line[0] + line[1] * np.log10(stress / 700)) / line[2]
        return -NORMAL.logpdf(z[:8]).sum() + 8 * math.log(line[2]) - NORMAL.logsf(z[8])

    best = optimize.minimize(deviance, [0.2, 5, 0.15], bounds=[(0, 1), (1, 9), (0.05, 1)], tol=1e-12).x
    found = Knee(Specimens(stress, cycles, runout, BASE)).parameters()
    assert found["k"].value == pytest.approx(best[1], rel=1e-4)


def staircase(outcomes, first=300, step=10):
    """The stresses that the up-and-down rule gives, where "o" survives and "x" fails."""
    runout = np.array([mark == "o" for mark in outcomes])
    return first + step * np.append(0, np.cumsum(np.where(runout, 1, -1))[:-1]), runout


@pytest.mark.parametrize(
    ("outcomes", "lowest", "counts", "half_step"),
    [
        # The counts of the rarer outcome on each rung, by hand.
        ("xxoxoooxxxoxoxx", 280, [4, 1, 1], 5),
        ("ooxoxxxoooxoxoo", 300, [1, 1, 4], -5),
    ],
)
def test_dixon_and_moods_sums(outcomes, lowest, counts, half_step):
    stress, runout = staircase(outcomes)
    fit = fit_staircase(stress, runout)
    n, a, b = (np.arange(3) ** power @ counts for power in range(3))
    mean, spread = lowest + 10 * a / n + half_step, (n * b - a**2) / n**2
    sd = 1.62 * 10 * (spread + 0.029)
    assert fit.spread == pytest.approx(spread)
    assert fit.parameters["sd"].value == pytest.approx(sd)
    assert codes(fit) == []
    # Fisher's information about the mean, from outcomes that are Bernoulli trials.
    strength = stats.norm(mean, sd)
    se = np.sum(strength.pdf(stress) ** 2 / (strength.cdf(stress) * strength.sf(stress))) ** -0.5
    found = fit.parameters["mean"]
    assert [found.low, found.high] == pytest.approx(stats.t.interval(0.95, n - 1, mean, se))
    assert found.value == pytest.approx(mean)


def test_a_staircase_on_two_rungs_takes_the_fallback_scatter():
    fit = fit_staircase(*staircase("xoxoxoxoxoxoxo"))
    assert fit.parameters["mean"].value == pytest.approx(295)
    assert fit.parameters["sd"].value == pytest.approx(0.53 * 10)
    assert codes(fit) == ["staircase_short", "staircase_invalid"]
    assert fit_staircase(fit.stress, fit.runout, "probit").parameters["sd"].value == pytest.approx(0.53 * 10)


def test_unequal_steps_take_the_probit_likelihood():
    stress = np.array([300, 283, 300, 308, 300, 283, 270, 283, 300, 308, 330, 308])
    runout = np.array([mark == "o" for mark in "xooxxxooooxx"])
    fit = fit_staircase(stress, runout)
    sign = np.where(runout, -1, 1)
    best = optimize.minimize(
        lambda x: -NORMAL.logcdf(sign * (stress - x[0]) / x[1]).sum(), [300, 20], tol=1e-8
    )
    assert fit.model == "probit"
    assert [fit.parameters[name].value for name in ("mean", "sd")] == pytest.approx(best.x, rel=1e-4)


def test_the_design_strength_of_many_specimens_is_the_delta_methods():
    # A quarter fails at 280 MPa and three quarters at 320, so the fit is a line through two probits.
    count, quartile = 2000, NORMAL.ppf(0.75)
    runout = np.append(np.arange(count) % 4 > 0, np.arange(count) % 4 == 0)
    fit = fit_staircase(np.repeat([280, 320], count), runout, "probit")
    sd, along = 20 / quartile, (quartile - Z_90) / (2 * quartile)
    se = sd * math.sqrt(0.25 * 0.75 / count) / NORMAL.pdf(quartile) * math.hypot(along, 1 - along)
    assert 300 - Z_90 * sd - fit.design_strength == pytest.approx(NORMAL.ppf(0.95) * se, rel=0.05)


@pytest.mark.parametrize(("off", "model"), [(0.5, "dixon-mood"), (2, "probit")])
def test_a_stress_may_miss_its_rung_by_a_tenth_of_a_step(off, model):
    stress, runout = staircase("xxoxoooxxxoxoxx")
    fit = fit_staircase(stress + off * (np.arange(15) == 3), runout)
    assert fit.model == model


def test_the_specimen_that_breaks_the_rule_is_named():
    stress, runout = staircase("xxoxoooxxxoxoxx")
    runout[3] = True
    assert [message.values["number"] for message in fit_staircase(stress, runout).warnings] == [5]


@pytest.mark.parametrize(
    ("correction", "constant", "expected"),
    [
        # By hand, for an amplitude of 90 MPa at means of 270, −50 and −200 MPa.
        ("psi", 0.5, [225, 65, 0]),
        ("goodman", 450, [90 / 0.4, 90, 90]),
        ("soderberg", 270, [math.inf, 90, 90]),
        ("gerber", 450, [90 / 0.64, 90, 90]),
        ("walker", 0.5, [180, 60, 0]),
        ("walker", 1, [90, 90, 90]),
    ],
)
def test_mean_stress_corrections(correction, constant, expected):
    assert equivalent_amplitude(90, [270, -50, -200], correction, constant) == pytest.approx(expected)


def campaign(strength, scatter=0.05, stress_is="amplitude", **conditions):
    """A fit whose median strength at 10⁶ cycles is exactly this."""
    shares = np.repeat([0.8, 1.0, 1.25], 2)
    cycles = 1e6 * shares**-8 * 10 ** np.tile([-scatter, scatter], 3)
    return fit_sn(strength * shares, cycles, model="e739", stress_is=stress_is, **conditions)


@pytest.fixture(scope="module")
def on_a_line():
    """Limits on σa = 300 − 0.25·σm, each stated in another way, and one wholly in compression."""
    fits = [
        campaign(300, ratio=-1),
        campaign(480, stress_is="range", ratio=0),
        campaign(750, stress_is="maximum", mean_stress=600),
        campaign(900, stress_is="maximum", ratio=3),
    ]
    return fit_mean_stress(fits, 1e6, tensile_strength=900, yield_strength=600)


def test_a_straight_haigh_diagram(on_a_line):
    expected = {"psi": 0.25, "sigma_minus_1": 300, "sigma_0": 480}
    assert {name: on_a_line.parameters[name].value for name in expected} == pytest.approx(expected)
    points = [(point.ratio, point.amplitude.value, point.mean) for point in on_a_line.points]
    assert np.array(points) == pytest.approx(
        np.array([(-1, 300, 0), (0, 240, 240), (0.6, 150, 600), (3, 300, -600)])
    )
    about_the_diagram = [code for code in codes(on_a_line) if code != "in_campaign"]
    assert about_the_diagram == ["haigh_compression"]


def test_each_correction_meets_the_ray_of_a_ratio(on_a_line):
    # At R = 0.5 the mean is 3·σa. Gerber's is a root of σa/300 + (σa/300)² = 1.
    expected = {"psi": 300 / 1.75, "goodman": 150, "soderberg": 120, "gerber": 150 * (math.sqrt(5) - 1)}
    assert {name: on_a_line.limit_amplitude(0.5, name) for name in expected} == pytest.approx(expected)


@pytest.mark.parametrize(("middle", "is_straight"), [(240, True), (200, False)])
def test_the_diagrams_errors_equal_a_nonlinear_fits(middle, is_straight):
    amplitudes, slopes = np.array([300, middle, 300 / 1.75, 150]), np.array([0, 1, 3, 4])
    fits = [
        campaign(*own, ratio=r)
        for *own, r in zip(amplitudes, (0.03, 0.05, 0.08, 0.04), (-1, 0, 0.5, 0.6), strict=True)
    ]
    fit = fit_mean_stress(fits, 1e6)
    errors = np.array([math.log(p.amplitude.high / p.amplitude.low) / (2 * Z_975) for p in fit.points])
    # Each law is fitted in the parameters that are reported, so SciPy's covariance needs no delta method.
    inverse = 1 / amplitudes, errors / amplitudes
    laws = {
        ("sigma_minus_1", "psi"): (lambda x, limit, psi: (1 + psi * x) / limit, *inverse),
        ("sigma_0", "psi"): (lambda x, top, psi: 2 * (1 + psi * x) / (1 + psi) / top, *inverse),
        ("walker_limit", "walker_gamma"): (
            lambda x, limit, gamma: np.log(limit * (1 + x) ** (gamma - 1)),
            np.log(amplitudes),
            errors,
        ),
    }
    for names, (law, y, sigma) in laws.items():
        best, covariance = optimize.curve_fit(law, slopes, y, [300, 0.5], sigma, absolute_sigma=True)
        # Scatter beyond the errors widens them by Birge's ratio.
        widening = max(np.linalg.norm((y - law(slopes, *best)) / sigma) / math.sqrt(4 - 2), 1)
        for name, value, se in zip(names, best, widening * np.sqrt(np.diag(covariance)), strict=True):
            found = fit.parameters[name]
            assert [found.low, found.high] == pytest.approx(
                [value - Z_975 * se, value + Z_975 * se], rel=1e-5
            )
    assert ("haigh_not_straight" not in codes(fit)) == is_straight


@pytest.mark.parametrize(("chi_square", "is_straight"), [(6.0, True), (7.3, False)])
def test_three_limits_are_judged_by_chi_square_with_one_degree(chi_square, is_straight):
    # Its 1 % point is 6.63. On a line, 3·y0 − 4·y1 + y4 is zero for y = 300/σa = 1, 1.25 and 2.
    first = campaign(300, 0.01, ratio=-1)
    limit = first.curve.strength_parameter(1e6)
    error = math.log(limit.high / limit.low) / (2 * Z_975)
    middle = 1.25 + math.sqrt(chi_square) * error * math.hypot(3, 4 * 1.25, 2) / 4
    fit = fit_mean_stress([first, campaign(300 / middle, 0.01, ratio=0), campaign(150, 0.01, ratio=0.6)], 1e6)
    assert ("haigh_not_straight" not in codes(fit)) == is_straight


def test_errors_at_a_held_mean_equal_those_of_the_closed_form():
    def through(first, second):
        """ψ, σ-1 and Walker's γ from an amplitude at R = 0 and one at a mean of 600 MPa."""
        psi = (first - second) / (600 - first)
        peaks = math.log((600 + second) / (2 * first))
        return np.array([psi, first * (1 + psi), peaks / (peaks + math.log(first / second))])

    fits = [campaign(240, ratio=0), campaign(750, stress_is="maximum", mean_stress=600)]
    strengths = [one.curve.strength_parameter(1e6) for one in fits]
    errors = [
        math.log((strength.high - less) / (strength.low - less)) / (2 * Z_975)
        for strength, less in zip(strengths, (0, 600), strict=True)
    ]
    slopes = [(through(*[240, 150] * np.exp(step)) - through(240, 150)) / 1e-7 for step in 1e-7 * np.eye(2)]
    parameters = fit_mean_stress(fits, 1e6).parameters
    found = [parameters[name] for name in ("psi", "sigma_minus_1", "walker_gamma")]
    assert [one.value for one in found] == pytest.approx(through(240, 150))
    assert [one.se for one in found] == pytest.approx(
        np.sqrt(np.square(errors) @ np.square(slopes)), rel=1e-5
    )


@pytest.mark.parametrize(("ratio", "amplitude"), [(0.5, 225), (1.5, 150)])
def test_a_maximum_is_the_end_of_the_cycle_that_is_farther_from_zero(ratio, amplitude):
    # From 450 to 900 MPa, and from −900 to −600 MPa.
    fits = [campaign(300, ratio=-1), campaign(270, ratio=0), campaign(900, stress_is="maximum", ratio=ratio)]
    fit = fit_mean_stress(fits, 1e6)
    assert fit.points[-1].amplitude.value == pytest.approx(amplitude)
    assert ("haigh_compression" in codes(fit)) == (ratio > 1)


def test_a_diagram_needs_two_cycles_with_tension():
    with pytest.raises(FitError):
        fit_mean_stress([campaign(300, ratio=-1), campaign(400, ratio=3)], 1e6)


def by_quadrature(theta, stress, cycles, survives):
    """Pascual and Meeker's integral over v = ln γ."""
    beta0, beta1, sigma, mu, spread = theta[0], theta[1], math.exp(theta[2]), theta[3], math.exp(theta[4])

    def integrand(v):
        e = (math.log(cycles) - beta0 - beta1 * math.log(stress - math.exp(v))) / sigma
        of_life = math.erfc(-e / math.sqrt(2)) / 2 if survives else math.exp(-(e**2) / 2) / sigma / ROOT_TAU
        return of_life * math.exp(-(((v - mu) / spread) ** 2) / 2) / spread / ROOT_TAU

    total = integrate.quad(integrand, mu - 10 * spread, math.log(stress), epsabs=0, epsrel=1e-10, limit=200)[
        0
    ]
    return math.log(1 - total if survives else total)


@pytest.mark.parametrize(("sigma", "spread"), [(0.4, 0.06), (0.1, 0.15), (0.8, 0.03)])
def test_the_random_limits_law_equals_its_integral(sigma, spread):
    theta = np.array([22, -2.1, math.log(sigma), math.log(300), math.log(spread)])
    specimens = [(450, 1e5, False), (330, 4e6, False), (305, 3e7, False), (400, 3e5, True), (295, 1e8, True)]
    stress, cycles, survives = np.array(specimens).T

    def evaluate(at):
        return log_probabilities(at, np.log(stress), np.log(cycles), survives.astype(bool))

    values, gradient = evaluate(theta)
    assert values == pytest.approx([by_quadrature(theta, *specimen) for specimen in specimens], abs=1e-6)
    differences = [
        (evaluate(theta + step)[0] - evaluate(theta - step)[0]) / 2e-6 for step in 1e-6 * np.eye(5)
    ]
    assert gradient == pytest.approx(np.transpose(differences), rel=1e-4, abs=1e-5)
