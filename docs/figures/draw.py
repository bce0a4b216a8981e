"""Redraws the manual's pictures, by running the gallery's commands in a fresh working folder."""

import re
import subprocess
import tempfile
from pathlib import Path

from PIL import Image

from mfs_cauchy.project import initialize

DOCS = Path(__file__).resolve().parents[1]
ENTRY = re.compile(r'```console\n(.*?)```\s*<img src="(.*?)" title="(.*?)"', re.S)

with tempfile.TemporaryDirectory() as folder:
    initialize(Path(folder))
    for commands, target, source in ENTRY.findall((DOCS / "gallery.md").read_text("utf-8")):
        script = re.sub(r"(?m)^\$ ", "", commands)
        subprocess.run(["bash", "-euc", script], cwd=folder, check=True)
        # A palette keeps the repository small.
        Image.open(Path(folder, source)).convert("RGB").quantize().save(
            DOCS / target, optimize=True
        )
