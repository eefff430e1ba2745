"""What starting a test asks for, filled in from the rig's last test."""

from pathlib import Path

from config import InputError
from config.i18n import Language
from config.lab import Lab
from config.lab.procedure import load_procedure, procedure_files
from daq.campaigns.names import next_specimen
from daq.console.answers import Form, FormField, OfferedProcedure
from daq.journal import Journal, Outcome, RigTest
from daq.rigs import RIG_KINDS
from daq.rigs.base import RigKind


def start_form(lab: Lab, rig: str, language: Language) -> Form:
    settings = lab.rigs[rig]
    kind = RIG_KINDS[settings.kind]
    with Journal(lab.data_dir) as journal:
        last = journal.last_test(rig)
        if last and last.kind != settings.kind:
            last = None
        specimen = _specimen_after(journal, last) if last else "1"
        campaigns = [name for name, (of_kind, _) in journal.campaigns().items() if of_kind == settings.kind]
    return {
        "campaigns": campaigns,
        "campaign": last.campaign if last else "",
        "specimen": specimen,
        "fields": _fields(kind),
        "values": _values(kind, settings.defaults, last),
        "advised": kind.advised,
        "procedures": _procedures(lab.path, settings.kind, language),
        "outcomes": [*kind.outcomes, Outcome.INVALID],
        "signals": [name for name in settings.channels if kind.shape_of(name) == "signal"],
    }


def _specimen_after(journal: Journal, last: RigTest) -> str:
    taken = {test.specimen for test in journal.tests(last.campaign) if test.outcome != Outcome.INVALID}
    return next_specimen(last.specimen, taken)


def _fields(kind: RigKind) -> list[FormField]:
    fields: list[FormField] = []
    for name, condition in kind.conditions.items():
        is_required = condition.required and condition.default is None
        fields.append(
            {"name": name, "label": kind.field_key(name), "unit": condition.unit, "required": is_required}
        )
    for name, label in kind.labels.items():
        if name != "operator":  # The console knows who is working.
            fields.append({"name": name, "label": kind.field_key(name), "choices": list(label.choices)})
    return fields


def _values(kind: RigKind, defaults: dict[str, object], last: RigTest | None) -> dict[str, object]:
    values: dict[str, object] = {
        name: c.default for name, c in kind.conditions.items() if c.default is not None
    }
    values |= defaults
    if last:
        values |= {**last.conditions, **last.labels}
    # What followed from another condition is worked out anew.
    derived = {
        other for name, condition in kind.conditions.items() if name in values for other in condition.unless
    }
    return {name: value for name, value in values.items() if name not in derived}


def _procedures(lab_file: Path, kind: str, language: Language) -> list[OfferedProcedure]:
    offered: list[OfferedProcedure] = []
    for name in procedure_files(lab_file):
        try:
            procedure = load_procedure(lab_file, name)
        except InputError:  # Offered all the same, so that choosing it shows what is wrong.
            offered.append({"name": name, "description": name, "values": {}})
            continue
        description = procedure.description
        if language == "ru" and procedure.description_ru:
            description = procedure.description_ru
        if procedure.rig == kind:
            offered.append({"name": name, "description": description, "values": procedure.values})
    return offered
