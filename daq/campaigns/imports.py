"""Results from other machines, added to a campaign as tests of their own."""

import hashlib
import json
import math
import time
from collections import Counter
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from analysis import FitError
from analysis.importing import ImportRules
from analysis.registry import DEFAULT_FIT, fit_kind
from analysis.tables import Dataset, read_tables
from analysis.tables.groups import require_one_group
from analysis.tables.options import ReadOptions
from analysis.tables.questions import QuestionError
from config import InputError, require_choice
from config.i18n import LANGUAGES, Message, Translator, joined, say
from daq.campaigns.amend import log_change
from daq.campaigns.datasets import dataset_of, rig_kind
from daq.campaigns.names import checked_name, refuse_campaign_clash
from daq.journal import Journal, RigTest
from daq.journal.records import Outcome
from daq.rigs import RIG_KINDS

_LONGEST_STEM = 60


class _Specimen(NamedTuple):
    name: str
    # Whether the file gave the name.
    is_named: bool
    rows: list[dict[str, Any]]


def rig_kinds_by_fit() -> dict[str, str]:
    """For each kind of fit that campaigns can have, the kind of rig of a new campaign."""
    kinds: dict[str, str] = {}
    for name, kind in RIG_KINDS.items():
        if kind.fit:
            kinds.setdefault(kind.fit, name)
    return kinds


def import_files(
    data_dir: Path,
    fit: str | None,
    campaign: str,
    files: Sequence[Path],
    options_for: Callable[[Path], ReadOptions],
    operator: str,
) -> Iterator[Message]:
    """Add the results in these files to a campaign. A lab that has no journal yet gets one.

    Args:
        data_dir: The lab's data folder.
        fit: The kind of fit. With None it is the campaign's, or for a new campaign the default.
        campaign: An old or a new one.
        files: Tables in any format that the reader knows.
        options_for: Says how to read a file.
        operator: Who imports them, for the record.

    Yields:
        For each table once it is stored, lines that say what was done and how it was read.
    """
    data_dir.mkdir(parents=True, exist_ok=True)
    with Journal(data_dir, create=True) as journal:
        if not fit and campaign in journal.campaigns():
            fit = rig_kind(journal.campaigns()[campaign][0]).fit
        fit = fit or DEFAULT_FIT
        require_choice(say("what.kind_of_campaign"), fit, rig_kinds_by_fit())
        for dataset in read_tables(files, fit_kind(fit).columns, options_for):
            done = import_results(journal, fit, campaign, dataset, operator)
            log_change(journal, operator, "import", campaign=campaign, name=dataset.title)
            yield done
            yield from how_it_was_read(dataset)


def import_results(journal: Journal, fit: str, campaign: str, dataset: Dataset, operator: str) -> Message:
    """Store each specimen of a table as a finished test. One that is there already is passed over.

    Returns:
        What was done, as the event log has it.

    Raises:
        InputError: The table clashes with the campaign, and nothing was stored.
    """
    kind_name = _rig_kind_for(journal, fit, campaign)
    campaign = checked_name("campaign", campaign)
    refuse_campaign_clash(journal, campaign, kind_name)
    earlier = [test for test in journal.tests(campaign) if test.outcome != Outcome.INVALID]
    require_one_group(dataset.included, fit_kind(fit).columns)
    specimens = _specimens(dataset, fit_kind(fit).importing)
    taken_names = {test.specimen for test in earlier}
    now = time.time_ns()
    reading = _reading_by_language(dataset)
    tests = []
    for (name, is_named, rows), fingerprint, is_there in zip(
        specimens, _fingerprints(specimens), _already_there(specimens, earlier), strict=True
    ):
        if is_there:
            continue
        if name in taken_names:
            if is_named:
                raise InputError(say("importing.other_results", specimen=name))
            name = f"{name} {fingerprint[:6]}"
        test = RigTest(
            id=0,
            rig="",
            kind=kind_name,
            campaign=campaign,
            specimen=checked_name("specimen", name),
            conditions={key: rows[0][key] for key in RIG_KINDS[kind_name].conditions if key in rows[0]},
            settings={"time_scale": 1, "channels": {}, "labels": {"operator": operator}},
            simulated=dataset.simulated,
            started_ns=now,
            ended_ns=now,
            outcome=Outcome.IMPORTED,
            reason=dataset.title,
            state={"rows": rows, "fingerprint": fingerprint, **reading},
        )
        tests.append(test)
    skipped = len(specimens) - len(tests)
    done = say("importing.done", file=dataset.title, campaign=campaign, added=len(tests), skipped=skipped)
    if tests:
        _refuse_clash(journal, fit, [test for test in earlier if test.ended_ns], tests)
        journal.add_imported(tests, done)
    return done


def _rig_kind_for(journal: Journal, fit: str, campaign: str) -> str:
    """Several kinds of rig may share a fit. A campaign that has one of them keeps it."""
    usual = rig_kinds_by_fit()
    require_choice(say("what.kind_of_campaign"), fit, usual)
    kind_name, _ = journal.campaigns().get(campaign, ("", 0))
    if kind_name in RIG_KINDS and RIG_KINDS[kind_name].fit == fit:
        return kind_name
    return usual[fit]


def _reading_by_language(dataset: Dataset) -> dict[str, Any]:
    """How the file was read, as each of its tests keeps that in its state."""
    translators = {language: Translator(language) for language in LANGUAGES}
    return {
        "read": {language: list(map(tr.render, dataset.origin)) for language, tr in translators.items()},
        "doubts": [
            {language: tr.render(doubt) for language, tr in translators.items()} for doubt in dataset.warnings
        ],
        "digest": dataset.digest,
    }


def _refuse_clash(journal: Journal, fit: str, earlier: list[RigTest], added: list[RigTest]) -> None:
    """Raises InputError if the new tests cannot be fitted with the campaign's, say for their stress ratio."""
    kind = fit_kind(fit)

    def mixed_columns(tests: list[RigTest]) -> dict[object, Message]:
        doubts = require_one_group(dataset_of(journal, fit, tests, "").included, kind.columns)
        return {doubt.values["name"]: doubt for doubt in doubts if doubt.key == "warning.groups_together"}

    if earlier:
        try:
            mixed = mixed_columns(earlier + added)
            clashes = [doubt.values for name, doubt in mixed.items() if name not in mixed_columns(earlier)]
        except QuestionError as error:
            clashes = [error.message.values]
        if clashes:
            raise QuestionError("import_clash", name=clashes[0]["name"], groups=clashes[0]["groups"])
    # Too little data for a fit is no reason to refuse a file, but any other mistake is.
    with suppress(FitError):
        kind.fit(dataset_of(journal, fit, earlier + added, ""))


def how_it_was_read(dataset: Dataset) -> list[Message]:
    """A line with the columns that were used, and then a line for each doubt."""
    return [joined(dataset.origin), *(say("importing.doubt", text=doubt) for doubt in dataset.warnings)]


def _fingerprints(specimens: list[_Specimen], columns: Collection[str] | None = None) -> list[str]:
    """A hash of each specimen's results, in these columns or in all. Equal ones are told apart by a count.

    Journals hold these hashes, so what goes into them must not change.
    """
    hashes = []
    seen = Counter[str]()
    for name, is_named, rows in specimens:
        kept = [{key: x for key, x in row.items() if columns is None or key in columns} for row in rows]
        rounded = [{key: f"{x:.9g}" if isinstance(x, float) else x for key, x in row.items()} for row in kept]
        content = json.dumps([name if is_named else False, rounded], sort_keys=True)
        seen[content] += 1
        hashes.append(hashlib.sha256(f"{seen[content]}{content}".encode()).hexdigest())
    return hashes


def _already_there(specimens: list[_Specimen], earlier: list[RigTest]) -> list[bool]:
    """Whether each specimen was imported before.

    An earlier release may have read fewer of the file's columns, so only those are compared.
    """
    known: dict[frozenset[str], set[str]] = {}
    for test in earlier:
        if test.outcome == Outcome.IMPORTED:
            columns = frozenset(key for row in test.state["rows"] for key in row)
            known.setdefault(columns, set()).add(test.state["fingerprint"])
    is_there = [False] * len(specimens)
    for columns, fingerprints in known.items():
        for at, fingerprint in enumerate(_fingerprints(specimens, columns)):
            is_there[at] |= fingerprint in fingerprints
    return is_there


def _specimens(dataset: Dataset, rules: ImportRules) -> list[_Specimen]:
    """The table's rows by specimen. One without a name is called after the file."""
    table = rules.table_of(dataset)
    stem = (dataset.title.rpartition(".")[0] or dataset.title)[:_LONGEST_STEM]
    stand_ins = (f"{stem} " + _row_labels(table)).to_numpy() if rules.row_is_specimen else stem
    given = table["specimen"] if "specimen" in table else pd.Series("", table.index)
    names = np.where(given != "", given, stand_ins)
    found = []
    for name, group in table.drop(columns="specimen", errors="ignore").groupby(names, sort=False):
        rows = [{str(key): x for key, x in row.items() if not _is_nan(x)} for row in group.to_dict("records")]
        found.append(_Specimen(str(name), bool((given == name).any()), rows))
    return found


def _is_nan(cell: object) -> bool:
    return isinstance(cell, float) and math.isnan(cell)


def _row_labels(table: pd.DataFrame) -> "pd.Series[str]":
    """Each row's line in the file. Where a wide table has several on a line, they are 7.1, 7.2 and so on."""
    lines = pd.Series(table.index.astype(str))
    place_in_line = (lines.groupby(lines).cumcount() + 1).astype(str)
    return lines.where(~lines.duplicated(keep=False), lines + "." + place_in_line)
