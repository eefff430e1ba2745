import json

from config.i18n import Translator
from daq.demo import SimulatedLab, compare_with_truth


def test_the_comparison_is_in_the_labs_language_unless_another_is_asked_for(tmp_path):
    fitted = {
        "q": {"value": -4.25, "low": -4.5, "high": -4.0},
        "p": {"value": 1.5, "low": None, "high": None},
    }
    (tmp_path / "matrix.json").write_text(json.dumps({"parameters": fitted}))
    reports = {"gasket-press": tmp_path / "matrix.pdf", "fatigue": tmp_path / "steel.pdf"}
    with SimulatedLab(tmp_path, "ru", 1) as simulated:
        russian = compare_with_truth(simulated, reports)
        english = compare_with_truth(simulated, reports, Translator("en"))
    assert english == [
        ["rig", "parameter", "simulator", "fitted", "95 % interval"],
        ["gasket-press", "q", "-4.2", "-4.25", "-4.5 to -4"],
        ["gasket-press", "p", "1.5", "1.5", ""],
        ["fatigue", "no fit; its report says why", "", "", ""],
    ]
    assert russian[0][0] == "стенд"
    assert russian[1] == ["gasket-press", "q", "-4,2", "-4,25", "от -4,5 до -4"]
