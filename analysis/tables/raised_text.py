"""Exponents that a workbook only formats as raised. Its reader would flatten 10⁷ to 107."""

import html
import io
import re
import zipfile
from pathlib import Path

_RAISED = str.maketrans("0123456789-−–+", "⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁻⁻⁺")
_XLSX_RUN = rb"vertAlign val=.superscript.(?:(?!</(?:\w+:)?rPr>).){0,999}</(?:\w+:)?rPr>\s*<[^>]*>"
_ODS_STYLE = re.compile(
    rb'<style:style [^>]*?style:name="([^"]+)"[^>]*>\s*<[^>]*text-position="(?:super|[1-9])'
)


def with_raised_digits(path: Path) -> io.BytesIO | None:
    """A copy of an XLSX or ODS file in which those are characters of their own; None if it has none."""
    with zipfile.ZipFile(path) as archive:
        changed = {}
        for name in (name for name in archive.namelist() if name.endswith(".xml")):
            xml = archive.read(name)
            if (raised := _raise_runs(xml)) != xml:
                changed[name] = raised
        if not changed:
            return None
        with zipfile.ZipFile(copy := io.BytesIO(), "w") as written:
            for name in archive.namelist():
                written.writestr(name, changed.get(name) or archive.read(name))
    copy.seek(0)
    return copy


def _raise_runs(xml: bytes) -> bytes:
    if b"superscript" in xml:
        opening = _XLSX_RUN
    elif b"text-position" in xml and (styles := _ODS_STYLE.findall(xml)):
        opening = rb'<text:span text:style-name="(?:%s)">' % b"|".join(map(re.escape, styles))
    else:
        return xml
    return re.sub(rb"(%s)([^<]+)" % opening, _raise_run, xml, flags=re.DOTALL)


def _raise_run(run: re.Match[bytes]) -> bytes:
    text = html.unescape(run[2].decode()).translate(_RAISED)
    return run[1] + html.escape(text).encode()
