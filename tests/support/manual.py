"""The manual's pages, and their blocks of code."""

import re
from pathlib import Path

ROOT = Path(__file__).parents[2]
PAGES = {str(file.relative_to(ROOT)): file for file in sorted((ROOT / "docs").rglob("*.md"))}
PAGES["README.md"] = ROOT / "README.md"


def blocks(text):
    return re.findall(r"^```(\w*)\n(.*?)^```", text, re.DOTALL | re.MULTILINE)


def saved_blocks(text, folder):
    """Saves each block of YAML or Python whose first line is `# NAME`, and returns the files."""
    files = []
    for language, block in blocks(text):
        if name := re.match(r"# (\S+\.(yaml|py))\n", block):
            files.append(folder / name[1])
            files[-1].write_text(block, "utf-8")
        else:
            assert language != "yaml", "a sweep needs a name, by which a command runs it"
    return files
