"""Lists the public names, commands and routes of the rigdaq that is on the path, one a line.

Public are the functions and classes without a leading underscore, their members, and each `__all__`.
add_release.py runs this on a release, and test_names.py holds today's code to the lines:

    module config.errors
    name suggest (word, known, /, *, most=)      what can be called has its parameters; `=` marks a default
    name Lab.data_dir
    command export LAB.toml --rig! --channel     `!` marks what is required
    route POST /api/stop rig! outcome
"""

import ast
import enum
import importlib
import inspect
import sys
from pathlib import Path

import typer.main

PACKAGES = ("analysis", "config", "daq", "dashboards", "drivers")


class _Default:
    """Stands for any default in a signature's text."""

    def __repr__(self):
        return ""


def signature_of(thing):
    """Its parameters without types or default values, or "" if it is neither a function nor such a class."""
    if not (inspect.isroutine(inspect.unwrap(thing)) or inspect.isclass(thing)):
        return ""
    if inspect.isclass(thing) and issubclass(thing, enum.Enum):
        return ""
    try:
        parameters = inspect.signature(thing).parameters.values()
    except (TypeError, ValueError):
        return ""
    bare = []
    for parameter in parameters:
        default = parameter.empty if parameter.default is parameter.empty else _Default()
        bare.append(parameter.replace(annotation=parameter.empty, default=default))
    return str(inspect.Signature(bare))


def fields_of(kind):
    """The attributes that a class declares for its instances. The class itself need not have them."""
    return {name for base in getattr(kind, "__mro__", ()) for name in inspect.get_annotations(base)}


def _defined_in(body):
    """The public names that the statements of a module or class define themselves."""
    names = []
    for statement in body:
        if isinstance(statement, ast.FunctionDef | ast.AsyncFunctionDef | ast.ClassDef):
            names.append(statement.name)
        elif isinstance(statement, ast.Assign | ast.AnnAssign):
            stored = [
                node for node in ast.walk(statement) if isinstance(getattr(node, "ctx", None), ast.Store)
            ]
            names += [node.id for node in stored if isinstance(node, ast.Name)]
    return [name for name in dict.fromkeys(names) if not name.startswith("_")]


def _name_lines(module):
    body = ast.parse(Path(module.__file__).read_bytes()).body
    classes = {statement.name: statement.body for statement in body if isinstance(statement, ast.ClassDef)}
    definitions = [statement for statement in body if not isinstance(statement, ast.Assign | ast.AnnAssign)]
    for name in sorted({*_defined_in(definitions), *getattr(module, "__all__", ())}):
        thing = getattr(module, name)
        # A class of another library, under a name of ours, has that library's signature.
        is_ours = str(getattr(thing, "__module__", "")).partition(".")[0] in PACKAGES
        yield f"name {name} {signature_of(thing) if is_ours else ''}".strip()
        for member in _defined_in(classes.get(name, [])):
            if hasattr(thing, member) or member in fields_of(thing):
                yield f"name {name}.{member} {signature_of(getattr(thing, member, None))}".strip()


def module_lines():
    for package in PACKAGES:
        folder = Path(importlib.import_module(package).__file__).parent
        for path in sorted(folder.rglob("*.py")):
            parts = path.relative_to(folder.parent).with_suffix("").parts
            name = ".".join(parts).removesuffix(".__init__")
            if "._" not in name:
                yield f"module {name}"
                yield from _name_lines(importlib.import_module(name))


def commands():
    """Each command's arguments in order, and its flags. "-" stands for `rigdaq` itself."""
    from daq.cli import app

    group = typer.main.get_command(app)
    found = {}
    for name, command in {"-": group, **group.commands}.items():
        words = []
        # `fit` gets the flags of the kinds of fit only when it is called.
        for parameter in command.make_context(name, [], resilient_parsing=True).command.params:
            mark = "!" if parameter.required else ""
            if parameter.param_type_name == "argument":
                words.append(f"ARGUMENT{mark}")
            else:
                words += [flag + mark for flag in (*parameter.opts, *parameter.secondary_opts)]
        found[name] = words
    return found


def routes(openapi):
    """The names in each route's query and body, from the service's /openapi.json."""
    found = {}
    for path, operations in openapi["paths"].items():
        for method, operation in operations.items():
            required = {entry["name"]: entry["required"] for entry in operation.get("parameters", [])}
            if "requestBody" in operation:
                reference = operation["requestBody"]["content"]["application/json"]["schema"]["$ref"]
                body = openapi["components"]["schemas"][reference.rpartition("/")[2]]
                required |= {name: name in body.get("required", []) for name in body["properties"]}
            found[f"{method.upper()} {path}"] = [
                name + ("!" if must else "") for name, must in required.items()
            ]
    return found


def served_openapi(folder):
    """Starts a service on the test bench, and asks it."""
    import json
    from urllib.request import ProxyHandler, build_opener

    from tests.support.bench import Bench
    from tests.support.tools import service_address

    with Bench(folder) as bench, bench.service():
        url = f"http://{service_address(bench.data_dir)}/openapi.json"
        with build_opener(ProxyHandler({})).open(url) as answer:
            return json.load(answer)


if __name__ == "__main__":
    lines = list(module_lines())
    lines += [" ".join(["command", name, *words]) for name, words in commands().items()]
    (lab := Path("bench")).mkdir()
    lines += [" ".join(["route", name, *words]) for name, words in routes(served_openapi(lab)).items()]
    Path(sys.argv[1], "names.txt").write_text("\n".join(lines) + "\n", "utf-8")
