"""A report as one self-contained HTML file, or as a PDF. Text reaches the templates only as data."""

import base64
import json
from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path

import jinja2
import matplotlib
import typst

from analysis.report.model import Report

_TEMPLATES = Path(__file__).with_name("templates")


def to_html(report: Report) -> bytes:
    """Return the report as one HTML file in UTF-8, with its figures and styles inside it."""
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True)
    environment.filters["base64"] = lambda text: base64.b64encode(text.encode()).decode()
    template = environment.from_string((_TEMPLATES / "report.html").read_text("utf-8"))
    return template.render(report=report).encode()


def to_pdf(report: Report) -> bytes:
    """Return the report as a PDF file, typeset by Typst."""
    # matplotlib ships DejaVu, with Cyrillic and Greek, so the PDF is the same on every machine.
    pdf = typst.compile(
        str(_TEMPLATES / "report.typ"),
        font_paths=[str(Path(matplotlib.get_data_path(), "fonts", "ttf"))],
        ignore_system_fonts=True,
        sys_inputs={"report": json.dumps(asdict(report))},
    )
    assert isinstance(pdf, bytes)
    return pdf


# By the suffix of the report's file.
RENDERERS: dict[str, Callable[[Report], bytes]] = {".html": to_html, ".pdf": to_pdf}
