"""Saving figures."""

import io
import re
import zlib

import numpy as np
from fontTools.subset import Options
from fontTools.ttLib import TTFont
from matplotlib.image import imread

from mfs_cauchy.plots.page import legend, panels
from mfs_cauchy.plots.style import save, styled


@styled
def drawn(png=None):
    """A figure, which Matplotlib itself lays out and saves if it is given a path."""
    figure, (axes,) = panels(title="The effect of α")
    axes.plot([1, 2], [3000, 1], label="offset")
    legend(figure)
    if png:
        figure.savefig(png)
    return figure


def test_a_figure_is_drawn_once_for_each_file_and_laid_out_as_usual(tmp_path):
    figure, draws = drawn(), []
    figure.canvas.mpl_connect("draw_event", draws.append)
    save(figure, tmp_path / "ours.png", tmp_path / "ours.pdf")
    assert len(draws) == 2
    drawn(tmp_path / "usual.png")
    np.testing.assert_array_equal(*(imread(tmp_path / f"{x}.png") for x in ("ours", "usual")))


def test_an_embedded_font_has_its_glyphs_and_no_typesetting_tables(tmp_path):
    save(drawn(), tmp_path / "f.pdf")
    content = (tmp_path / "f.pdf").read_bytes()
    streams = re.findall(rb"/Length1.*?stream\n(.*?)endstream", content, re.S)
    fonts = [TTFont(io.BytesIO(zlib.decompress(stream))) for stream in streams]
    assert any("alpha" in font.getGlyphOrder() for font in fonts)
    assert not any(table in font for font in fonts for table in ("GSUB", "GPOS"))
    assert "GSUB" not in Options().drop_tables
