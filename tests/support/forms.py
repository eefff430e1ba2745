"""One table, written in the many ways that labs write tables."""

import csv
import io
from dataclasses import dataclass
from itertools import zip_longest

import numpy as np
import pandas as pd
import xlwt

from tests.support.campaigns import SN_CSV, creep_table, leak_table

_RAISED = str.maketrans("0123456789-", "⁰¹²³⁴⁵⁶⁷⁸⁹⁻")


@dataclass
class Sample:
    table: pd.DataFrame
    # By column: its header, unit and factor, in Russian and then in other English words.
    russian: dict
    english: dict


def _leak():
    return leak_table(floor=1e-15).drop(columns="under_floor")


SAMPLES = {
    "sn": Sample(
        pd.read_csv(io.StringIO(SN_CSV)),
        {
            "stress": ("Напряжение", "кгс/мм2", 1 / 9.80665),
            "cycles": ("Число циклов", "тыс", 1e-3),
            "runout": ("Не разрушился", "", 1),
        },
        {"stress": ("STRESS AMPLITUDE", "ksi", 1 / 6.894757293), "cycles": ("Life", "Mcycles", 1e-6)},
    ),
    "leak": Sample(
        _leak(),
        {
            "q": ("Удельная нагрузка", "Н/мм2", 1),
            "p": ("Давление", "кгс/см2", 1 / 0.0980665),
            "b": ("Ширина", "см", 0.1),
            "leak": ("Утечка", "мл/(с*м)", 1e6),
        },
        {
            "q": ("Gasket stress", "psi", 145.0377377),
            "p": ("Pressure", "bar", 10),
            "b": ("Width", "in", 1 / 25.4),
        },
    ),
    "creep": Sample(
        creep_table(scatter=0.03),
        {
            "specimen": ("Образец", "", 1),
            "time": ("Время", "мин", 60),
            "strain": ("Деформация", "%", 100),
            "stress": ("Напряжение", "МПа", 1),
        },
        {"time": ("Time", "s", 3600), "strain": ("Strain", "µε", 1e6), "stress": ("Stress", "N/mm²", 1)},
    ),
}

NUMBERS = {
    "point": lambda x: f"{x:.12g}",
    "comma": lambda x: f"{x:.12g}".replace(".", ","),
    "grouped": lambda x: f"{x:,.12g}".replace(",", "\u00a0").replace(".", ","),
    "american": lambda x: f"{x:,.4f}" if x >= 1000 else f"{x:.12g}",
    "raised": lambda x: (
        "0"
        if not x
        else "{}×10{}".format(
            *(lambda m, e: (m.replace(".", ","), str(int(e)).translate(_RAISED)))(*f"{x:.11e}".split("e"))
        )
    ),
    "caret": lambda x: f"{x:.11e}".replace(".", ",").replace("e", "·10^"),
}


def rows_of(sample, language=None, units_row=False, framed=False):
    """The columns come in reverse order. `framed` adds a title, blank rows, a total and a note."""
    names = list(sample.table)[::-1]
    words = [(getattr(sample, language) if language else {}).get(name, (name, "", 1)) for name in names]
    header = [title if units_row or not unit else f"{title}, {unit}" for title, unit, _ in words]
    rows = [
        [
            x if name in ("specimen", "runout") else float(x) * own[2]
            for name, x, own in zip(names, row, words, strict=True)
        ]
        for row in sample.table[names].itertuples(index=False)
    ]
    head = [header, [unit or "-" for _, unit, _ in words]][: 1 + units_row]
    title, total, note = (
        ("Протокол испытаний 7", "Итого", "Проверено")
        if language == "russian"
        else ("Report 7", "Total", "Checked")
    )
    return (
        [[title], [], *head, *rows[:3], [], *rows[3:], [total, 12.5], [], [note]]
        if framed
        else [*head, *rows]
    )


def as_text(rows, delimiter=",", numbers="point", line_end="\n"):
    cells = [[NUMBERS[numbers](x) if isinstance(x, float) else str(x) for x in row] for row in rows]
    if delimiter == " ":
        return line_end.join("".join(cell.ljust(32) for cell in row) for row in cells)
    csv.writer(text := io.StringIO(), delimiter=delimiter, lineterminator=line_end).writerows(cells)
    return text.getvalue()


def write_workbook(path, **sheets):
    if path.suffix == ".xls":
        book = xlwt.Workbook()
        for name, rows in sheets.items():
            sheet = book.add_sheet(name)
            for at, row in enumerate(rows):
                for column, cell in enumerate(row):
                    sheet.write(at, column, cell.item() if isinstance(cell, np.generic) else cell)
        book.save(path)
        return
    with pd.ExcelWriter(path, "odf" if path.suffix == ".ods" else "xlsxwriter") as book:
        for name, rows in sheets.items():
            padded = zip(*zip_longest(*rows), strict=True)
            pd.DataFrame(padded).to_excel(book, sheet_name=name, header=False, index=False)
