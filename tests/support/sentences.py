"""The sentences that the service can show in the console, as they stand in its source."""

import ast
import re

from tests.support.tools import ROOT

# What only the terminal shows.
_ELSEWHERE = re.compile(
    r"cli/|demo/|emulators/|daq/(probe|diagnosis|backup|client|export|journal/(schema|writer|upkeep))"
    r"|influx/(progress|fetch)"
    r"|config/(schema|loader|mistakes|crosschecks|procedure|files|rosette|settings|i18n|folders)"
    r"|modbus/(profile|settings)"
)
# Calls whose text is for programmers, for the lab file's check, or a key.
_UNSEEN = re.compile(r"_log\.|Field|Condition|Label|re\.|Column|(fact|cursor|recall|execute|define)$")
_NO_SENTENCE = re.compile(
    r"SELECT|INSERT|UPDATE|DELETE|PRAGMA|CREATE|ORDER BY|= \?|IS NULL|'self'|charset|%[bYd]|\bpd\."
)
# Names of facts and cursors, spellings of units, and what needs no translation.
_KEYS = (
    "in inch|sccm ccm|slpm lpm|°f degf|alarms acknowledged|stopped cleanly"
    "|Machine stopped: the test ended|{} campaign"
    "|tare {}\\{}|calibration {}\\{}|machine {}|{} events|report {}|instrument {}|making safe {}|procedure {}"
    "|kip kips|segment segments|segment = 0.5|--floor: {}|--where {}: {}|--column {}=N|Pa, kPa, psi|s, min"
    "|ml/min, mg/(s*m), mbar*l/s"
    "|partial write:|no value|LabVIEW Measurement|Alicat {}|Modbus {}"
)


def _texts(node):
    if isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant):
        return
    # Validators speak only when the lab file is checked.
    if isinstance(node, ast.FunctionDef) and "validator" in "".join(map(ast.unparse, node.decorator_list)):
        return
    if isinstance(node, ast.Call) and _UNSEEN.search(ast.unparse(node.func)):
        return
    children = ast.iter_child_nodes(node)
    if isinstance(node, ast.JoinedStr):
        yield "".join(part.value if isinstance(part, ast.Constant) else "{}" for part in node.values)
        children = [part.value for part in node.values if isinstance(part, ast.FormattedValue)]
    elif isinstance(node, ast.Constant) and isinstance(node.value, str):
        yield node.value
    for child in children:
        yield from _texts(child)


def service_sentences():
    folders = ("daq", "drivers", "config", "analysis/tables")
    paths = sorted(path for folder in folders for path in (ROOT / folder).rglob("*.py"))
    texts = (
        text
        for path in paths
        if not _ELSEWHERE.search(path.relative_to(ROOT).as_posix())
        for text in _texts(ast.parse(path.read_text("utf-8")))
    )
    return [
        text
        for text in dict.fromkeys(texts)
        if re.search(r"[a-z]{2}", text) and " " in text.strip() and not _NO_SENTENCE.search(text)
        if not re.search("[а-я]", text) and text not in _KEYS.split("|")
    ]
