import pytest

from config import InputError
from config.i18n import Translator
from daq.journal import Journal
from daq.reports.downloads import import_file, import_upload
from daq.reports.job import refit, write_report
from tests.support.campaigns import SN_CSV

RUSSIAN = Translator("ru")


@pytest.fixture
def upload(tmp_path):
    """Gives the arguments for importing a file with this text."""
    with Journal(tmp_path, create=True):
        pass

    def arguments(text):
        (tmp_path / "old.csv").write_text(text, "utf-8")
        return str(tmp_path), "sn", "steel", str(tmp_path / "old.csv"), "Anna", {}

    return arguments


def test_an_upload_answers_with_messages_and_the_released_function_with_lines(upload):
    imported = import_upload(*upload(SN_CSV))
    assert RUSSIAN.render(imported["text"]).startswith("old.csv: в серию steel добавлено образцов")
    done, *read = import_file(*upload(SN_CSV)).split("\n")
    assert done.startswith("old.csv: specimens added to steel: 0;")
    assert read == imported["read"]


def test_a_refusal_can_be_translated_and_hides_the_uploads_folder(upload, tmp_path):
    with pytest.raises(InputError) as refused:
        import_upload(*upload("stress,cycles\n300,many\n"))
    english, russian = str(refused.value), RUSSIAN.render(str(refused.value))
    assert russian != english
    for text in (english, russian):
        assert text.startswith("old.csv")
        assert str(tmp_path) not in text


def test_a_refit_gives_its_line_as_a_message(upload, tmp_path):
    import_upload(*upload("stress,cycles,runout\n300,123456,0\n"))
    arguments = (str(tmp_path), str(tmp_path / "sn-steel"), "sn", "steel", "Lab", "ru")
    line = refit(*arguments)
    assert line.key.startswith("refusal.")
    assert write_report(*arguments) == RUSSIAN.render(line)
