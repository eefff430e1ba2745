"""What every route is given: the service, the reader's language, and the operator."""

from dataclasses import dataclass
from typing import Annotated, TypeVar, cast
from urllib.parse import unquote

from fastapi import Depends, Header, Request
from pydantic import BaseModel, ConfigDict

from config.i18n import Language, Translator
from daq.service.service import Service

Answer = TypeVar("Answer")


class Body(BaseModel):
    model_config = ConfigDict(extra="forbid", str_max_length=1000, allow_inf_nan=False)


@dataclass(frozen=True)
class _Call:
    service: Service
    language: Language
    operator: str
    route: str

    def translated(self, answer: Answer) -> Answer:
        """With its messages in the reader's language. Users' own words stay as they are."""
        return cast(Answer, Translator(self.language).render_all(answer))

    def logged(self, body: BaseModel, answer: Answer) -> Answer:
        """Log a change that has been made, with its operator. Returns the answer, translated."""
        details = body.model_dump(exclude_defaults=True)
        rig = details.pop("rig", None)
        self.service.log_change(self.operator, self.route, details, rig)
        return self.translated(answer)


def _call(
    request: Request, lang: Language = "en", x_operator: Annotated[str, Header(max_length=1000)] = ""
) -> _Call:
    operator = "".join(filter(str.isprintable, " ".join(unquote(x_operator).split())))[:100]
    return _Call(request.app.state.service, lang, operator, request.url.path.removeprefix("/api/"))


Call = Annotated[_Call, Depends(_call)]
