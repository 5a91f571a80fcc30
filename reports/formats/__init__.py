"""The renderers. Each has `files(documents)`, which gives the bytes of each file by its path."""

from pathlib import Path

ASSETS = Path(__file__).parent.parent / "assets"
# Each format's name, which is also its suffix, and its module.
FORMATS = {"html": "html", "pdf": "pdf", "md": "markdown", "tex": "latex"}
