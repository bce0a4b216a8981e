"""This module checks the figures' style, so that a fault in it shows before anything is solved."""

from collections.abc import Iterator

from ...errors import Key, suggestion
from ...regularization.criteria import CRITERIA
from ..models.base import under
from ..names import AXES, SECONDS, VARIABLES
from ..records import Checked, Style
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
    yield from ((("style", "labels", name), text) for name, text in labels.items())
    for study, view in config.views.items():
        for axis, values in config.studies[study]["grid"].items():
            texts = [text for text in values if isinstance(text, str) and text not in labels]
            yield from ((("studies", study, "grid", axis), text) for text in texts)
        for name, figure in view["figures"].items():
            yield ("studies", study, "figures", name, "caption"), figure["caption"]
            yield ("studies", study, "figures", name, "title"), figure.get("title")
    for name, comparison in config.comparisons.items():
        yield ("comparisons", name, "caption"), comparison["caption"]
        yield ("comparisons", name, "title"), comparison["title"]


def idle_labels(config: Checked) -> Iterator[str]:
    """Yield a warning for each label that names nothing in the config.

    This is not an error, because one style may serve several configs.
    """
    names = {
        *AXES,
        *VARIABLES,
        *CRITERIA,
        *WITHOUT_SOURCES,
        "u",
        "dudn",
        "flux",
        SECONDS,
        *config.studies,
    }
    for study, view in zip(config.studies.values(), config.views.values(), strict=True):
        names |= {*study["grid"], *study["criteria"], *study["own_errors"], *view["fits"]}
        names |= {
            value for values in study["grid"].values() for value in values if isinstance(value, str)
        }
        for selection in [*view["fits"].values(), *view["figures"].values()]:
            keys = (variable_key(selection), "x", "best_by")
            names |= {name for key in keys for name in names_in(selection, key)}
    names |= {name for comparison in config.comparisons.values() for name in comparison["y"]}
    for name in sorted(config.style["labels"].keys() - names):
        yield f"style.labels: nothing is named '{name}' ({suggestion(name, sorted(names))})"
