"""Checks of the style, so that a fault in it does not wait until all is solved."""

from collections.abc import Iterator

from ..errors import suggestion
from ..regularization.criteria import CRITERIA
from .base import under
from .names import AXES, VARIABLES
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


def idle_labels(config: Checked) -> Iterator[str]:
    """A warning for each label that names nothing. One style may serve several configs."""
    names = {*AXES, *VARIABLES, *CRITERIA, *WITHOUT_SOURCES, "u", "dudn", "flux", *config.studies}
    for study, view in zip(config.studies.values(), config.views.values(), strict=True):
        names |= {*study["grid"], *study["criteria"], *view["fits"]}
        for selection in [*view["fits"].values(), *view["figures"].values()]:
            names |= {*names_in(selection, variable_key(selection))}
    for name in sorted(config.style["labels"].keys() - names):
        yield f"style.labels: nothing is named '{name}' ({suggestion(name, sorted(names))})"
