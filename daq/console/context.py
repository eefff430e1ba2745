"""What every route is given: the service, the reader's language, and the operator."""

from dataclasses import dataclass
from typing import Annotated, Any
from urllib.parse import unquote

from fastapi import Depends, Header, Request
from pydantic import BaseModel, ConfigDict

from config.i18n import Language
from config.i18n.phrases import retell
from daq.service.service import Service

# In answers, these keys hold the service's sentences.
_SENTENCES = ("text", "progress", "fault", "alarms", "stopped_for", "prompt", "warnings", "reason")


class Body(BaseModel):
    model_config = ConfigDict(extra="forbid", str_max_length=1000, allow_inf_nan=False)


@dataclass(frozen=True)
class _Call:
    service: Service
    language: Language
    operator: str
    route: str

    def told(self, answer: Any, is_sentence: bool = False) -> Any:
        """With its sentences in the reader's language."""
        if isinstance(answer, dict):
            return {key: self.told(value, key in _SENTENCES) for key, value in answer.items()}
        if isinstance(answer, list):
            return [self.told(entry, is_sentence) for entry in answer]
        return retell(answer, self.language) if is_sentence and isinstance(answer, str) else answer

    def logged(self, body: BaseModel, answer: Any) -> Any:
        """For a change that has been made."""
        details = body.model_dump(exclude_defaults=True)
        rig = details.pop("rig", None)
        self.service.log_change(self.operator, self.route, details, rig)
        return self.told(answer)


def _call(
    request: Request, lang: Language = "en", x_operator: Annotated[str, Header(max_length=1000)] = ""
) -> _Call:
    operator = "".join(filter(str.isprintable, " ".join(unquote(x_operator).split())))[:100]
    return _Call(request.app.state.service, lang, operator, request.url.path.removeprefix("/api/"))


Call = Annotated[_Call, Depends(_call)]
