"""Messages in English and Russian. docs/extending.md says how to write one."""

from config.i18n.catalogues import LANGUAGES, Language, Wordings, add_messages, catalogue
from config.i18n.message import Message, joined, listed, say, text_of
from config.i18n.translator import Either, Translator

__all__ = [
    "LANGUAGES",
    "Either",
    "Language",
    "Message",
    "Translator",
    "Wordings",
    "add_messages",
    "catalogue",
    "joined",
    "listed",
    "say",
    "text_of",
]
