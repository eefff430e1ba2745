"""Exponents that a workbook only formats as raised. Its reader would flatten 10⁷ to 107."""

import html
import re

_RAISED = str.maketrans("0123456789-−–+", "⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁻⁻⁺")
_XLSX_RUN = rb"vertAlign val=.superscript.(?:(?!</(?:\w+:)?rPr>).){0,999}</(?:\w+:)?rPr>\s*<[^>]*>"
_ODS_STYLE = re.compile(
    rb'<style:style [^>]*?style:name="([^"]+)"[^>]*>\s*<[^>]*text-position="(?:super|[1-9])'
)


def with_raised_digits(xml: bytes) -> bytes:
    """Rewrite the XML of an XLSX or ODS file so that digits formatted as raised are characters such as ⁷."""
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
