"""The examples of the README and the manual, made small."""

import re
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]

SMALLER = {
    r"cells=\d+": "cells=4",
    r"cells = \d+": "cells = 4",
    r"--cells \d+(?! --t-end)\b": "--cells 4 --t-end 0.2",
    r"--cells \d+(?= --t-end)": "--cells 4",
    r"--t-end (\d)(?![\d.])": r"--t-end 0.\1",
    r"--levels \d+": "--levels 2",
    r't_end=20|(?<=MeshSizeMax", )[\d.]+': lambda found: "t_end=3" if "=" in found[0] else "1",
}


def blocks(page, language):
    """The code blocks of a page, with their meshes and runs made small."""
    found = re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text("utf-8"), re.DOTALL)
    assert found
    for pattern, smaller in SMALLER.items():
        found = [re.sub(pattern, smaller, block) for block in found]
    return found


def examples(page):
    """The Python blocks of a page, as one script."""
    return "\n".join(blocks(page, "python"))
