"""Where the source names a message, and where it holds a sentence instead of naming one."""

import ast
import re

from tests.support.tools import ROOT

PACKAGES = ("analysis", "config", "daq", "dashboards", "drivers")
# The functions that take a code and its values, and what they put before the code.
_PREFIXES = {
    "say": "",
    "tr": "",
    "Message": "",
    "warning": "warning.",
    "FitError": "refusal.",
    "QuestionError": "question.",
    "NoSuchRowsError": "question.",
}
_WORDS = re.compile(r"[A-Za-z][a-z]+[,.:]? [a-z]+ [a-z]+|^[A-Z][a-z]+ .*[.?]$")
_SQL = re.compile(r"SELECT|INSERT|UPDATE|DELETE|PRAGMA|CREATE|ORDER BY|= \?|IS NULL")
# Their text is for programmers.
_UNSEEN = re.compile(
    r"_log\.debug|warnings\.warn|Field|Condition|Label|re\.\w+|AttributeError|TypeError|AssertionError|Header|Query"
)


def _trees(folder):
    for path in sorted((ROOT / folder).rglob("*.py")):
        yield path.relative_to(ROOT).as_posix(), ast.parse(path.read_text("utf-8"))


def named_messages():
    """The place, the code, and the names of the values (None where the source does not show them)."""
    for place, tree in (entry for package in PACKAGES for entry in _trees(package)):
        for call in (node for node in ast.walk(tree) if isinstance(node, ast.Call)):
            function = "tr" if ast.unparse(call.func).endswith(".tr") else ast.unparse(call.func)
            if function in _PREFIXES and call.args and isinstance(call.args[0], ast.Constant):
                yield (
                    f"{place}:{call.lineno}",
                    _PREFIXES[function] + call.args[0].value,
                    _given(function, call),
                )


def _given(function, call):
    if function != "Message":
        names = [keyword.arg for keyword in call.keywords]
    elif len(call.args) == 1:
        names = []
    elif isinstance(call.args[1], ast.Dict):
        names = [getattr(key, "value", None) for key in call.args[1].keys]
    else:
        return None
    return None if None in names else set(names)


def _texts(node):
    is_docstring = isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)
    if is_docstring or (isinstance(node, ast.Call) and _UNSEEN.fullmatch(ast.unparse(node.func))):
        return
    if isinstance(node, ast.JoinedStr):
        yield (
            node.lineno,
            "".join(part.value if isinstance(part, ast.Constant) else "x" for part in node.values),
        )
    elif isinstance(node, ast.Constant) and isinstance(node.value, str):
        yield node.lineno, node.value
    else:
        for child in ast.iter_child_nodes(node):
            yield from _texts(child)


def bare_sentences(folder):
    """English that could reach a user without a code. A list of spellings, with Russian in it, is none."""
    return [
        f"{place}:{line}: {text}"
        for place, tree in _trees(folder)
        for line, text in _texts(tree)
        if _WORDS.search(text) and not _SQL.search(text) and not re.search("[а-я]", text)
    ]
