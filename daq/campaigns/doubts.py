"""All of a test's doubts: those met while it ran, those that its record shows, and those that came later."""

import time
from dataclasses import dataclass, field

from config import InputError
from config.i18n import Message, joined, say
from daq.campaigns.amend import finished_test, stated_reason
from daq.campaigns.results import kept_doubts, result_of
from daq.journal import Amendment, Journal, Outcome, RigTest
from daq.journal.doubts import doubts_in, doubts_json
from daq.journal.records import DOUBTED, REOPENED, SETTLED, WITHDRAWN
from daq.rigs import RIG_KINDS
from daq.rigs.base import Result
from daq.status import RigTestSummary


@dataclass
class Doubts:
    open: list[Message] = field(default_factory=list)
    # Each with the amendment that settled it.
    settled: list[tuple[Message, Amendment]] = field(default_factory=list)


def doubts_of(journal: Journal, test: RigTest) -> Doubts:
    """Those of its record are known only once its result has been worked out."""
    found = {doubt.key: doubt for doubt in (*doubts_in(test.state), *kept_doubts(test))}
    amendments = journal.amendments(test.id)
    # What was said of an earlier ending does not hold for this one.
    reopenings = [at for at, amendment in enumerate(amendments) if amendment.kind == REOPENED]
    settled = []
    for amendment in amendments[max(reopenings, default=0) :]:
        if amendment.kind == DOUBTED:
            doubt = Message.from_json(amendment.detail["doubt"])
            found[doubt.key] = doubt
        elif amendment.kind in (WITHDRAWN, SETTLED):
            closed = [found.pop(code) for code in amendment.detail["codes"] if code in found]
            if amendment.kind == SETTLED:
                settled += [(doubt, amendment) for doubt in closed]
    return Doubts(list(found.values()), settled)


def summary_of(journal: Journal, test: RigTest, may_take_long: bool = True) -> RigTestSummary:
    """The test with its open doubts. With `may_take_long`, a record that nobody has read yet is read now."""
    counts = test.ended_ns and test.outcome != Outcome.INVALID and test.kind in RIG_KINDS
    if may_take_long and counts and test.result is None:
        result_of(journal, test)
    summary = test.summary()
    summary["doubts"] = doubts_json(doubts_of(journal, test).open)
    return summary


def doubt_warnings(journal: Journal, test: RigTest, result: Result) -> list[Message]:
    """For the report: what is or was in doubt, and how the fit treats the specimen."""
    doubts = doubts_of(journal, test)
    is_used = any(not row.get("excluded") for row in result.rows)
    treatment = result.treatment or say("treatment.used" if is_used else "treatment.left_out")
    warnings = []
    if doubts.open:
        text = joined([*doubts.open, treatment])
        warnings.append(say("warning.specimen_in_doubt", specimen=test.specimen, text=text))
    for doubt, amendment in doubts.settled:
        who = amendment.detail["operator"] or say("change.unnamed")
        text = joined([doubt, treatment])
        warnings.append(
            say("warning.doubt_settled", specimen=test.specimen, text=text, who=who, reason=amendment.reason)
        )
    return warnings


def settle(journal: Journal, test_id: int, reason: str, operator: str) -> Message:
    """Record that a person has looked into a finished test's open doubts, and accepts its result.

    Raises:
        InputError: It has none, or the reason is empty.
    """
    test = finished_test(journal, test_id)
    result_of(journal, test)
    codes = [doubt.key for doubt in doubts_of(journal, test).open]
    if not codes:
        raise InputError(say("settle.no_doubt", specimen=test.specimen))
    amendment = Amendment(
        test.id, time.time_ns(), SETTLED, stated_reason(reason), {"codes": codes, "operator": operator}
    )
    done = say("settle.done", specimen=test.specimen, reason=amendment.reason)
    journal.amend(test, amendment, done)
    return done
