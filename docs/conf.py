"""The manual as a site, by `make docs`. Its pages are the Markdown files, with the README first."""

import inspect
import re
import shutil
from pathlib import Path

from docutils import nodes
from docutils.utils.math.latex2mathml import tex2mathml

import mfs_cauchy

project = "mfs-cauchy"
release = mfs_cauchy.__version__
root_doc = "README"
include_patterns = ["README.md", "docs/*.md"]
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
myst_enable_extensions = ["html_image"]
myst_fence_as_directive = ["math"]
myst_heading_anchors = 3
default_role = "code"
autodoc_typehints = "none"
napoleon_use_ivar = True
html_theme = "furo"
html_title = f"{project} {release}"
html_show_copyright = False
html_math_renderer = "mathml"

_MEMBERS = {
    "Field": "u u_std gradient gradient_std flux flux_std evaluate samples to_dataset",
    "Domain": "sample",
}


def _contents(readme):
    """Return the site's navigation, which follows the README's table of pages."""
    blocks = ["```{toctree}\n:hidden:\ndocs/gallery\n```"]
    for group in re.split(r"(?m)^\| \*\*", readme.partition("## Documentation")[2])[1:]:
        caption = group.partition("**")[0]
        pages = "\n".join(re.findall(r"(?m)^\| \[.*?\]\((docs/[\w-]+)\.md\)", group))
        blocks.append(f"```{{toctree}}\n:hidden:\n:caption: {caption}\n{pages}\n```")
    return "\n\n".join(blocks)


def _reference():
    """Return the docstrings of the public names. Other members of their classes are private."""
    entries = []
    for name in mfs_cauchy.__all__:
        if not inspect.isclass(getattr(mfs_cauchy, name)):
            entries.append(f".. autofunction:: mfs_cauchy.{name}")
            continue
        is_made_by_users = name not in ("Field", "InputError")
        entry = f".. autoclass:: mfs_cauchy.{name}" + "()" * (not is_made_by_users)
        for member in _MEMBERS.get(name, "").split():
            entry += f"\n\n   .. automethod:: {member}"
        entries.append(entry)
    return "## The public names\n\n```{eval-rst}\n" + "\n\n".join(entries) + "\n```"


def _complete_page(app, name, source):
    """Add what only the site has, so that the files stay plain Markdown."""
    if name == root_doc:
        source[0] += "\n" + _contents(source[0])
    if name == "docs/python":
        source[0] += "\n" + _reference()


def _visit_formula(translator, node):
    """Write it as MathML, which browsers draw with no script from the network."""
    is_block = isinstance(node, nodes.math_block)
    mathml = tex2mathml(node.astext().strip(), as_block=is_block)
    translator.body.append(f'<div class="math-wrapper">{mathml}</div>' if is_block else mathml)
    raise nodes.SkipNode


def _add_index(app, error):
    if error is None:
        shutil.copyfile(Path(app.outdir, "README.html"), Path(app.outdir, "index.html"))


def setup(app):
    app.connect("source-read", _complete_page)
    app.connect("build-finished", _add_index)
    app.add_html_math_renderer("mathml", (_visit_formula, None), (_visit_formula, None))
