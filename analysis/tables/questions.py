"""What the reader asks where it is not sure."""

from config import InputError
from config.i18n import Message


class QuestionError(InputError):
    """The table can be read in more than one way.

    `QuestionError(code, place, **values)` has the message `question.CODE`, which names the flag that settles
    it. `place`, usually the file, stands before it.
    """

    def __init__(self, code: str, place: str = "", /, **values: object) -> None:
        self.message = Message(f"question.{code}", values, place)
        super().__init__(self.message)


class NoSuchRowsError(QuestionError):
    """--where selects nothing in this table, which is no fault if another file has such rows."""
