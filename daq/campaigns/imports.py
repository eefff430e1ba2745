"""Results from other machines, added to a campaign as tests of their own."""

import hashlib
import json
import time
from collections import Counter
from collections.abc import Collection
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from analysis import FITS, FitError
from analysis.fatigue.outcomes import OUTCOME_COLUMNS, runouts
from analysis.leakage.table import in_usual_unit
from analysis.tables import Dataset
from analysis.tables.groups import require_one_group
from analysis.tables.questions import QuestionError
from config import InputError, require_choice
from config.i18n import Message, Translator, say
from daq.campaigns.datasets import dataset_of
from daq.campaigns.names import checked_name, refuse_campaign_clash
from daq.journal import Journal, RigTest
from daq.journal.records import IMPORTED
from daq.rigs import RIG_KINDS
from daq.rigs.base import INVALID

RIG_KIND_OF = {kind.fit: name for name, kind in RIG_KINDS.items() if kind.fit}


class _Specimen(NamedTuple):
    name: str
    # Whether the file gave the name.
    is_named: bool
    rows: list[dict[str, Any]]


def import_results(journal: Journal, fit: str, campaign: str, dataset: Dataset, operator: str) -> str:
    """A specimen that is there already with the same rows is passed over. Returns what was done."""
    require_choice(say("what.kind_of_campaign"), fit, RIG_KIND_OF)
    campaign = checked_name("campaign", campaign)
    refuse_campaign_clash(journal, campaign, RIG_KIND_OF[fit])
    earlier = [test for test in journal.tests(campaign) if test.outcome != INVALID]
    require_one_group(dataset.included, FITS[fit].columns)
    names = {test.specimen for test in earlier}
    tests, now, specimens = [], time.time_ns(), _specimens(dataset, fit)
    is_known = _already_there(specimens, earlier)
    translators = {language: Translator(language) for language in ("en", "ru")}
    told = {
        "read": {language: list(map(tr.render, dataset.origin)) for language, tr in translators.items()},
        "doubts": [
            {language: tr.render(one) for language, tr in translators.items()} for one in dataset.warnings
        ],
        "digest": dataset.digest,
    }
    for (name, is_named, rows), fingerprint, known in zip(
        specimens, _fingerprints(specimens), is_known, strict=True
    ):
        if known:
            continue
        if name in names and is_named:
            raise InputError(
                f"Specimen {name} is in this campaign already, with other results. Rename it in the file."
            )
        name = f"{name} {fingerprint[:6]}" if name in names else name
        settings = {"time_scale": 1, "channels": {}, "labels": {"operator": operator}}
        test = RigTest(
            0,
            "",
            RIG_KIND_OF[fit],
            campaign,
            checked_name("specimen", name),
            {},
            settings,
            dataset.simulated,
            now,
        )
        test.conditions = {key: rows[0][key] for key in RIG_KINDS[test.kind].conditions if key in rows[0]}
        test.ended_ns, test.outcome, test.reason = now, IMPORTED, dataset.title
        test.state = {"rows": rows, "fingerprint": fingerprint, **told}
        tests.append(test)
    skipped = len(specimens) - len(tests)
    said = f"{dataset.title}: specimens added to {campaign}: {len(tests)}; there already: {skipped}."
    if tests:
        # A table that clashes with the campaign, say in its stress ratio, is refused before it is kept.
        _refuse_clash(journal, fit, [test for test in earlier if test.ended_ns], tests)
        journal.add_imported(tests, said)
    return said


def _refuse_clash(journal: Journal, fit: str, earlier: list[RigTest], added: list[RigTest]) -> None:
    def mixed(tests: list[RigTest]) -> dict[object, Message]:
        doubts = require_one_group(dataset_of(journal, fit, tests, "").included, FITS[fit].columns)
        return {doubt.values["name"]: doubt for doubt in doubts if doubt.key == "warning.groups_together"}

    if earlier:
        try:
            clashes = [
                own.values for name, own in mixed(earlier + added).items() if name not in mixed(earlier)
            ]
        except QuestionError as error:
            clashes = [error.message.values]
        if clashes:
            raise QuestionError("import_clash", name=clashes[0]["name"], groups=clashes[0]["groups"])
    with suppress(FitError):
        FITS[fit].fit(dataset_of(journal, fit, earlier + added, ""))


def how_it_was_read(dataset: Dataset, tr: Translator) -> str:
    """The columns that were used, and then each doubt on a line of its own."""
    doubts = (f"! {tr.render(doubt)}" for doubt in dataset.warnings)
    return "\n".join([" ".join(map(tr.render, dataset.origin)), *doubts])


def _fingerprints(specimens: list[_Specimen], columns: Collection[str] | None = None) -> list[str]:
    """A hash of each one's results, in these columns or in all. Equal unnamed ones are counted."""
    hashes, seen = [], Counter[str]()
    for name, is_named, rows in specimens:
        kept = [{key: x for key, x in row.items() if columns is None or key in columns} for row in rows]
        rounded = [{key: f"{x:.9g}" if isinstance(x, float) else x for key, x in row.items()} for row in kept]
        content = json.dumps([is_named and name, rounded], sort_keys=True)
        seen[content] += 1
        hashes.append(hashlib.sha256(f"{seen[content]}{content}".encode()).hexdigest())
    return hashes


def _already_there(specimens: list[_Specimen], earlier: list[RigTest]) -> list[bool]:
    """An earlier release may have read fewer of the file's columns, so only those are compared."""
    known: dict[frozenset[str], set[str]] = {}
    for test in earlier:
        if test.outcome == IMPORTED:
            columns = frozenset(key for row in test.state["rows"] for key in row)
            known.setdefault(columns, set()).add(test.state["fingerprint"])
    is_there = [False] * len(specimens)
    for columns, fingerprints in known.items():
        for at, fingerprint in enumerate(_fingerprints(specimens, columns)):
            is_there[at] |= fingerprint in fingerprints
    return is_there


def _specimens(dataset: Dataset, fit: str) -> list[_Specimen]:
    # The campaign's name takes the place of the file's own for its one series.
    table = dataset.table.drop(columns=["campaign", "series"], errors="ignore")
    if set(table.get("stress_unit", ())) - {""}:
        raise QuestionError("import_needs_stress", dataset.title)
    table = in_usual_unit(table) if fit == "leak" else table
    if fit == "sn":
        flags = pd.Series(runouts(table), table.index)
        marked = set(OUTCOME_COLUMNS) & set(table) or flags.any()
        table = table.drop(columns=["failed", "outcome", "remark", "cycles_bound"], errors="ignore")
        table = table.assign(
            runout=flags.map({True: "1", False: "0"}), outcome=flags.map({True: "runout", False: "failure"})
        )
        if not marked and (table["cycles"] % 100_000 == 0).any():
            raise InputError(
                f"{dataset.title}: some lives are round, and no column tells run-outs. Add a column runout."
            )
    stem = dataset.title.rpartition(".")[0][:60] or dataset.title[:60]
    # Unnamed rows of an S-N table are a specimen each; in other tables they are one.
    lines = pd.Series(table.index.astype(str))
    places = lines.where(
        ~lines.duplicated(keep=False), lines + "." + (lines.groupby(lines).cumcount() + 1).astype(str)
    )
    unnamed = pd.Series((f"{stem} " + places).to_numpy() if fit == "sn" else stem, table.index)
    given = table["specimen"] if "specimen" in table else pd.Series("", table.index)
    names = np.where(given != "", given, unnamed)
    found = []
    for name, own in table.drop(columns="specimen", errors="ignore").groupby(names, sort=False):
        rows = [{str(key): x for key, x in row.items() if x == x} for row in own.to_dict("records")]
        found.append(_Specimen(str(name), bool((given == name).any()), rows))
    return found
