"""For programs that hold an English sentence of rigdaq's, with or without its code."""

from config.i18n.catalogues import Language
from config.i18n.message import Message
from config.i18n.old_rows import translate_old_event
from config.i18n.translator import Translator


def retell(text: str, language: Language) -> str:
    """A message is translated by its code, and plain text as an old journal's event would be."""
    if isinstance(text, Message):
        return Translator(language).render(text)
    return translate_old_event(text, language)
