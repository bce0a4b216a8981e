"""This module sets the report aside once a job begins to replace the results that it shows.

Every job calls `retire_report` as it starts, and so does a run that has failed. So report.html
never disagrees with the files beside it. The report's record lists the files that it was made from.
"""

from pathlib import Path

from ..files.outputs.atomic import replacing
from .records import read_record

REPORT = "report.html"
OUTDATED = "report.outdated.html"
_BANNER = (
    '<p style="background: #b33f00; color: #fff; padding: 1rem; font-weight: 600">This report is '
    "out of date: a later run began to replace its results, and made no new report.</p>"
)


def retire_report(results: Path, output: Path) -> None:
    """Move the report to report.outdated.html, with a banner that says it is out of date.

    Nothing happens if the job that makes `output` concerns something that the report leaves out.
    """
    if output.name == "inputs.nc":  # an export of a study's data, which no report shows
        return
    record = read_record(results, results / REPORT)
    sources = record.get("files", [output])  # without a record, any output may be in the report
    reported_subjects = {_subject(results, Path(path)) for path in sources}
    if _subject(results, output) not in reported_subjects:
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
    depth = 2 if parts[0] in ("measurements", "comparisons") else 1
    name, _, _ = "/".join(parts[:depth]).partition(".")
    return name
