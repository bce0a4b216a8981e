"""This module checks the figures' style, so that a fault in it shows before anything is solved.

`config/check.py` calls it last, with the `Checked` records of the whole config. The style may name
a Matplotlib style file (`sheet`), give `labels` to show in place of names, and have the text
between dollar signs typeset (`math`). `with under(*key)` prefixes the config key of a fault.
"""

from collections.abc import Iterator

from ...errors import Key, suggestion
from ...regularization.criteria import CRITERIA
from ..models.base import under
from ..names import AXES, SECONDS, VARIABLES
from ..records import Checked, Study, Style, View
from ..solvers import WITHOUT_SOURCES
from ..user_files import Folders
from ..views import names_in, variable_key


def check_sheet(style: Style, folders: Folders) -> None:
    """Check the Matplotlib style file, and replace its name in `style` by its resolved path."""
    if style["sheet"]:
        from ...files.sheets import read_sheet  # imports Matplotlib, which planning avoids

        with under("style", "sheet"):
            style["sheet"] = folders.file(style["sheet"])
            read_sheet(style["sheet"])


def check_math(config: Checked) -> None:
    """Refuse mathematics that cannot be typeset, in every text that a figure or a table shows."""
    if not config.style["math"]:
        return
    from ...files.mathematics import check_formulas  # imports Matplotlib

    for key, text in _texts(config):
        with under(*key):
            check_formulas(text or "")


def _texts(config: Checked) -> Iterator[tuple[Key, str | None]]:
    """Yield each of the user's texts that a figure or a table may show, with its config key."""
    labels = config.style["labels"]
    for name, text in labels.items():
        yield ("style", "labels", name), text
    for study, view in config.views.items():
        grid = config.studies[study]["grid"]
        for axis, values in grid.items():
            for value in values:
                if isinstance(value, str) and value not in labels:
                    yield ("studies", study, "grid", axis), value
        for name, figure in view["figures"].items():
            yield ("studies", study, "figures", name, "caption"), figure["caption"]
            yield ("studies", study, "figures", name, "title"), figure.get("title")
    for name, comparison in config.comparisons.items():
        yield ("comparisons", name, "caption"), comparison["caption"]
        yield ("comparisons", name, "title"), comparison["title"]


def unused_label_warnings(config: Checked) -> Iterator[str]:
    """Yield a warning for each label that names nothing in the config.

    This is not an error, because one style may serve several configs.
    """
    names = {*AXES, *VARIABLES, *CRITERIA, *WITHOUT_SOURCES, "u", "dudn", "flux", SECONDS}
    names.update(config.studies)
    for name, study in config.studies.items():
        names |= _names_of_study(study, config.views[name])
    for comparison in config.comparisons.values():
        names.update(comparison["y"])
    for name in sorted(config.style["labels"].keys() - names):
        yield f"style.labels: nothing is named '{name}' ({suggestion(name, sorted(names))})"


def _names_of_study(study: Study, view: View) -> set[str]:
    """Return the names in a study, and in its fits and figures, that a label may replace."""
    names = {*study["grid"], *study["criteria"], *study["own_errors"], *view["fits"]}
    for values in study["grid"].values():
        names.update(value for value in values if isinstance(value, str))
    for selection in [*view["fits"].values(), *view["figures"].values()]:
        for key in (variable_key(selection), "x", "best_by"):
            names.update(names_in(selection, key))
    return names
