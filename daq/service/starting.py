"""From what a technician has typed to a new test, or to the reason why it cannot start."""

from collections.abc import Mapping
from dataclasses import dataclass

from config import InputError
from config.i18n import say
from config.lab import Lab
from config.lab.conditions import parse_conditions, parse_label
from config.lab.procedure import PROCEDURE, Procedure, load_procedure
from config.lab.schema import Rig
from daq.campaigns.names import checked_name, refuse_campaign_clash
from daq.journal import Journal, Outcome, RigTest
from daq.procedures.plan import Step, plan, values_of
from daq.rigs import RIG_KINDS
from daq.rigs.base import Monitor, RigNow
from daq.service.instruments import instrument_fact


@dataclass(frozen=True)
class _Typed:
    """What was typed, and the rig's defaults, sorted by what each is for."""

    conditions: dict[str, object]
    # With the name of the procedure and its values, as the test's record keeps them.
    labels: dict[str, str]
    procedure: Procedure | None
    values: dict[str, object]


def prepare_test(
    lab: Lab,
    journal: Journal,
    rig: str,
    campaign: str,
    specimen: str,
    given: Mapping[str, object],
    now: RigNow,
    started_ns: int,
) -> tuple[Monitor, list[Step]]:
    """The monitor of a test that has no id yet, and its procedure's steps. Nothing is stored.

    Raises:
        InputError: The test cannot start.
    """
    settings = lab.rigs[rig]
    kind = RIG_KINDS[settings.kind]
    typed = _sorted_out(lab, settings, given)
    test = RigTest(
        id=0,
        rig=rig,
        kind=settings.kind,
        campaign=checked_name(say("what.campaign"), campaign),
        specimen=checked_name(say("what.specimen"), specimen),
        conditions=parse_conditions(typed.conditions, kind.conditions),
        settings=settings.model_dump()
        | {"labels": typed.labels, "instruments": _instruments(lab, journal, settings)},
        simulated=lab.general.simulated,
        started_ns=started_ns,
    )
    _refuse_clash_with_campaign(journal, test)
    _refuse_unread_channels(settings, now)
    monitor = kind.follow(test, settings)
    monitor.begin(now)
    if typed.procedure is None:
        return monitor, []
    values = values_of(typed.procedure, typed.values, test.conditions, kind.conditions)
    return monitor, plan(typed.procedure, values, monitor)


def _sorted_out(lab: Lab, settings: Rig, given: Mapping[str, object]) -> _Typed:
    kind = RIG_KINDS[settings.kind]
    chosen = str({**settings.defaults, **given}.get(PROCEDURE, "")).strip()
    procedure = load_procedure(lab.path, chosen) if chosen else None
    of_the_kind = {*kind.conditions, *kind.labels}
    of_the_procedure = set(procedure.values if procedure else ()) - of_the_kind
    # A default may be meant for another procedure. What was typed is kept, to be refused if it is unknown.
    rest = {
        name: value for name, value in settings.defaults.items() if name in of_the_kind | of_the_procedure
    }
    rest |= given
    rest.pop(PROCEDURE, None)
    values = {name: rest.pop(name) for name in sorted(of_the_procedure) if name in rest}
    labels = {name: parse_label(name, rest.pop(name), kind.labels) for name in kind.labels if name in rest}
    labels[PROCEDURE] = chosen
    labels |= {name: str(text) for name, text in values.items()}
    return _Typed(rest, {name: text for name, text in labels.items() if text}, procedure, values)


def _instruments(lab: Lab, journal: Journal, settings: Rig) -> dict[str, dict[str, str | None]]:
    """The driver and the serial number of each, for the test's record."""
    found = {}
    for source in settings.sources:
        name = source.rpartition(".")[0]
        known = journal.fact(instrument_fact(name)) or {}
        found[name] = {"driver": lab.instruments[name].driver, "serial": known.get("serial")}
    return found


def _refuse_clash_with_campaign(journal: Journal, test: RigTest) -> None:
    refuse_campaign_clash(journal, test.campaign, test.kind)
    shared = [name for name, spec in RIG_KINDS[test.kind].conditions.items() if spec.same_in_campaign]
    for earlier in journal.tests(test.campaign):
        if earlier.outcome == Outcome.INVALID:
            continue
        if earlier.specimen == test.specimen:
            raise InputError(say("test.specimen_taken", specimen=test.specimen))
        for name in shared:
            value = earlier.conditions.get(name)
            if value is not None and value != test.conditions[name]:
                raise InputError(say("test.other_condition", name=name, value=value))


def _refuse_unread_channels(settings: Rig, now: RigNow) -> None:
    kind = RIG_KINDS[settings.kind]
    if missing := kind.missing_channels(settings):
        raise InputError(say("test.needs_channel", channel=missing[0]))
    for name, role in kind.roles.items():
        if role.required and name in settings.channels and name not in now.values:
            raise InputError(say("channel.no_good_reading", channel=name))
