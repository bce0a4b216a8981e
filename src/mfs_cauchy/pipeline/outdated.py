"""This module sets the report aside once a job begins to replace the results that it shows."""

from pathlib import Path

from ..files.outputs.atomic import replacing
from .records import read_record

REPORT, OUTDATED = "report.html", "report.outdated.html"
_BANNER = (
    '<p style="background: #b33f00; color: #fff; padding: 1rem; font-weight: 600">This report is '
    "out of date: a later run began to replace its results, and made no new report.</p>"
)


def retire_report(results: Path, output: Path) -> None:
    """Move the report to report.outdated.html, with a banner that says it is out of date.

    Nothing happens if the job that makes `output` concerns something that the report leaves out.
    """
    if output.name == "inputs.nc":
        return
    sources = map(Path, read_record(results, results / REPORT).get("files", [output]))
    if _subject(results, output) not in {_subject(results, path) for path in sources}:
        return
    try:
        page = (results / REPORT).read_text("utf-8", "replace")
    except FileNotFoundError:  # another job came first
        return
    with replacing(results / OUTDATED) as partial:
        partial.write_text(page.replace("<body>", f"<body>\n{_BANNER}", 1), "utf-8")
    (results / REPORT).unlink(missing_ok=True)


def _subject(results: Path, path: Path) -> str:
    """Return the name of the study, measurement, comparison or overview that a file belongs to."""
    parts = path.parts[len(results.parts) :] or ("",)
    if parts[0] in ("measurements", "comparisons"):
        return "/".join(parts[:2]).partition(".")[0]
    return parts[0].partition(".")[0]
