"""Writes what a benchmark measured into the manual."""

import argparse
import re
import subprocess
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path

from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

DOCS = Path(__file__).resolve().parents[1] / "docs"


def table(rows: Iterable[Sequence[object]]) -> str:
    """In Markdown. The first row is the header."""
    header, *body = (f"| {' | '.join(map(str, row))} |" for row in rows)
    return "\n".join([header, "|---" * (header.count(" | ") + 1) + "|", *body])


def commit() -> str:
    """The short name of the commit that is checked out."""
    command = ["git", "rev-parse", "--short=7", "HEAD"]
    found = subprocess.run(command, cwd=DOCS, capture_output=True, text=True, check=False)
    return found.stdout.strip() or "unknown"


def fill(page: str, name: str, text: str, docs: Path = DOCS) -> None:
    """Replace what stands between the page's marks `<!-- name -->` and `<!-- end -->`.

    In the manual itself, the commit of the code that measured it follows the text.
    """
    if docs == DOCS:
        text += f"\n\nCommit `{commit()}`."
    path, marks = docs / f"{page}.md", rf"(<!-- {name} -->\n).*?(<!-- end -->)"
    content, count = re.subn(
        marks,
        lambda found: f"{found[1]}\n{text}\n\n{found[2]}",
        path.read_text("utf-8"),
        flags=re.S,
    )
    if count != 1:
        raise SystemExit(f"{path} must have one mark <!-- {name} -->, to take:\n{text}")
    path.write_text(content, "utf-8")
    print(text, flush=True)


def save(figure: Figure, name: str, docs: Path = DOCS) -> None:
    """As a small PNG among the manual's images."""
    for axis in (it for axes in figure.axes for it in (axes.xaxis, axes.yaxis)):
        low, high = axis.get_view_interval()
        if axis.get_scale() == "log" and high < 100 * low:  # The default labels would overlap.
            axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high > 5 * low else "all"))
            axis.set_major_formatter("{x:,g}")
            axis.set_minor_formatter(NullFormatter())
    (docs / "images").mkdir(exist_ok=True)
    figure.savefig(docs / "images" / f"{name}.png", dpi=90, bbox_inches="tight")


def main(story: str, sections: Mapping[str, Callable[[], object]]) -> None:
    """Measure the sections that the command line names, or all of them."""
    parser = argparse.ArgumentParser(description=story.partition("\n")[0])
    parser.add_argument("sections", nargs="*", metavar="SECTION", help=", ".join(sections))
    names = parser.parse_args().sections or list(sections)
    if unknown := set(names) - set(sections):
        parser.error(f"unknown section {unknown.pop()!r}. Choose from: {', '.join(sections)}.")
    for name in names:
        print(f"\n{name}\n", flush=True)
        sections[name]()
