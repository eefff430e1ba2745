"""The manual's fenced examples."""

import re
import shlex
from pathlib import Path

from tests.support.tools import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
EXAMPLES = [
    (language, text)
    for page in PAGES
    for language, text in re.findall(
        r"^```(\w*)\n(.*?)^```", page.read_text("utf-8"), re.DOTALL | re.MULTILINE
    )
]
COMMANDS = [
    line
    for language, text in EXAMPLES
    if language == "sh"
    for line in text.splitlines()
    if line.startswith("rigdaq ")
]


def toml_example(containing):
    (text,) = (text for language, text in EXAMPLES if language == "toml" and containing in text)
    return text


def typed(rigdaq, beginning):
    """Run every command of the manual that begins so, in the current folder."""
    lines = {tuple(shlex.split(line, comments=True)): None for line in COMMANDS if line.startswith(beginning)}
    assert lines
    for _, *words in lines:
        arguments, target = (words[:-2], words[-1]) if ">" in words else (words, None)
        outcome = rigdaq(*arguments)
        assert outcome.status == 0, outcome.out + outcome.err
        if target:
            Path(target).write_text(outcome.out, "utf-8")
    return outcome.out
