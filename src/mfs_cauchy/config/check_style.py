"""Checks of the style, so that a fault in it does not wait until all is solved."""

from collections.abc import Iterator

from ..errors import Key, suggestion
from ..regularization.criteria import CRITERIA
from .base import under
from .names import AXES, SECONDS, VARIABLES
from .records import Checked, Style
from .solvers import WITHOUT_SOURCES
from .user_files import Folders
from .views import names_in, variable_key


def check_sheet(style: Style, folders: Folders) -> None:
    """Completes its path in place."""
    if style["sheet"]:
        from ..files.sheets import read_sheet  # with Matplotlib, which planning does without

        with under("style", "sheet"):
            style["sheet"] = folders.file(style["sheet"])
            read_sheet(style["sheet"])


def check_math(config: Checked) -> None:
    """Refuse mathematics that cannot be typeset, in every text that a figure or a table shows."""
    if not config.style["math"]:
        return
    from ..files.mathematics import check_formulas  # with Matplotlib

    for key, text in _texts(config):
        with under(*key):
            check_formulas(text or "")


def _texts(config: Checked) -> Iterator[tuple[Key, str | None]]:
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
    """A warning for each label that names nothing. One style may serve several configs."""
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
        names |= {x for values in study["grid"].values() for x in values if isinstance(x, str)}
        for selection in [*view["fits"].values(), *view["figures"].values()]:
            keys = (variable_key(selection), "x", "best_by")
            names |= {name for key in keys for name in names_in(selection, key)}
    names |= {name for comparison in config.comparisons.values() for name in comparison["y"]}
    for name in sorted(config.style["labels"].keys() - names):
        yield f"style.labels: nothing is named '{name}' ({suggestion(name, sorted(names))})"
