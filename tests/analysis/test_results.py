import pytest

from analysis import Fit, Parameter, arrays
from config import InputError
from config.i18n import Translator


def summary(language, **fields):
    fit = Fit(model="linear", warnings=(), **fields)
    return [Translator(language).render(line) for line in fit.summary()]


def test_a_plain_fit_is_summed_up_by_its_model_its_parameters_and_its_count():
    parameters = {"E": Parameter(205.25, 200.0, 210.5, "MPa"), "m": Parameter(3), "k": Parameter(2.0, 1.5)}
    assert summary("en", n=21, n_censored=0, parameters=parameters) == [
        "Model: linear",
        "E = 205.2 MPa (95 % interval: 200.0 … 210.5)",
        "m = 3.000",
        "k = 2.000 (95 % interval: 1.500 … —)",
        "21 points.",
    ]


def test_the_summary_comes_in_russian_and_counts_censored_points():
    assert summary("ru", n=22, n_censored=1, parameters={"E": Parameter(205.5, unit="MPa")}) == [
        "Модель: linear",
        "E = 205,5 МПа",
        "22 точки, из них 1 цензурирована.",
    ]


def test_a_bad_array_is_refused_in_both_languages():
    with pytest.raises(InputError) as caught:
        arrays.positive("stress", [300, -2])
    assert str(caught.value) == "stress[1] is -2, but must be above zero."
    assert Translator("ru").render(str(caught.value)) == "stress[1] = -2, а нужно число больше нуля."
