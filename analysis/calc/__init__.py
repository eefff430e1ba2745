"""Design calculations: a case file in, a worksheet with a verdict out."""

from analysis.calc.disc import DISC
from analysis.calc.fatigue import FATIGUE
from analysis.calc.fracture import FRACTURE
from analysis.calc.gland import GLAND
from analysis.calc.joint import JOINT
from analysis.calc.multiaxial import MULTIAXIAL
from analysis.calc.run import Answer, Calculation

CALCULATIONS: dict[str, Calculation] = {
    kind.name: kind for kind in (FRACTURE, FATIGUE, MULTIAXIAL, DISC, JOINT, GLAND)
}

__all__ = ["CALCULATIONS", "Answer", "Calculation"]
