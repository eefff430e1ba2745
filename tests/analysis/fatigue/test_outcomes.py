import pandas as pd
import pytest

from analysis.fatigue.outcomes import runouts
from config import InputError
from config.i18n import Translator


def test_an_unclear_outcome_is_refused_in_russian_with_the_cell_as_typed():
    table = pd.DataFrame({"outcome": ["failure", "cracked at 2.5 cycles"]}, index=[2, 3])
    with pytest.raises(InputError) as refusal:
        runouts(table)
    russian = Translator("ru").render(str(refusal.value))
    assert russian.startswith("строка 3, столбец «outcome»: из «cracked at 2.5 cycles» не ясно")
