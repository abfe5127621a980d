"""The identities as a document: LaTeX, or Markdown with LaTeX for the mathematics."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import batched

from symbolic.identities import TOPICS
from symbolic.identities.proof import Equation

_INTRODUCTION = r"""
`python -m symbolic` proves every identity here, and `python -m symbolic --latex markdown` writes
this page. Each displayed formula, and each definition under it, is printed from the expression that
is checked. The sentences round them are not checked. Sections are those of Andrews, Shams and
Farrell, Strongly enstrophy-stable integrators for the incompressible Navier-Stokes equations.

Fields are undefined functions, a divergence-free field is the curl of one, and a wall is the zero
set of one. The difference of the two sides is reduced to zero in exact arithmetic. A law is stated
at a point: integrate it, and each $\div F$ becomes $\oint F\cdot n$.

The strain $\varepsilon u$ is the symmetric part of $\nabla u$, and the stress is
$\sigma=\frac2{\Re}\varepsilon u-pI$. The normal $n$ points out of the fluid, $u_\parallel$ is the
part of $u$ along the wall, and the shape operator $S$ is $\nabla n$ on the tangent plane. In 2D,
$\curl\psi=(\partial_y\psi,-\partial_x\psi)$, and a scalar in a cross product is a vector along $z$.
"""

_DIFFERENCES = r"""
One statement is false as printed. The paper says that in 2D the advective term
$u\cdot(\omega\times\curl\omega)$ vanishes identically, and drops its integral in Section 5.1. It is
$\div(\frac12\omega^2u)$, so it leaves $\oint\frac12\omega^2\,u\cdot n$ wherever fluid crosses the
boundary. For $\psi=xy^2$ on the unit square that is $4/3$. See "planar advection".

Three more hold only with a condition or a term that is not printed beside them.

First, its enstrophy law needs more of the boundary than its energy law does. A no-slip wall passes
no energy, but it leaves $-\oint P\,\curl\omega\cdot n$, which has no sign. The paper says so later,
in Section 5.1. See "enstrophy law".

Second, the formula for $\omega\times n$ in Section 5.3, with a symmetric $S$, holds along every
tangent. Along the normal it holds only if $n$ is extended off the wall without turning. The method
uses the tangential part alone. See "normal part of compatibility".

Third, BDF2's modified quantities in Section 6.3.2 do not obey the laws as equalities. Each step
also dissipates half the energy, or half the enstrophy, of $u^{n+1}-2u^n+u^{n-1}$. See "BDF2".

The signs and factors of every other statement cited above are right as printed. Where the paper
assumes no forcing or steady boundary data, the identities here keep the extra terms.
"""

_WIDE = 50
"""If three terms would make the first line longer than this, in symbols, a line has two."""
_MACROS = {"curl": r"\operatorname{curl}", "div": r"\operatorname{div}", "Re": r"\mathrm{Re}"}


@dataclass(frozen=True)
class _Markup:
    """A template for each part of a document. `%s` stands for the content."""

    document: str
    section: str
    subsection: str
    display: str
    code: str
    quote: str
    thin_space: str


FORMATS = {
    "document": _Markup(
        document="\\documentclass{article}\n\\usepackage{amsmath}\n\\begin{document}\n\n"
        "%s\n\n\\end{document}\n",
        section=r"\section{%s}",
        subsection=r"\subsection{%s}",
        display="\\[\n%s\n\\]",
        code=r"\verb!%s!",
        quote="``%s''",
        thin_space=r"\,",
    ),
    # Markdown would read the backslash of an inline thin space as its own escape.
    "markdown": _Markup(
        "# Identities\n\n%s\n", "## %s", "### %s", "```math\n%s\n```", "`%s`", '"%s"', " "
    ),
}


def write(format_name: str) -> str:
    """Every identity, in one of `FORMATS`."""
    markup = FORMATS[format_name]
    text = markup.document % "\n\n".join(_blocks(markup))
    return re.sub(r"\\(curl|div|Re)(?![A-Za-z])", lambda match: _MACROS[match[1]], text)


def in_words(cases: Iterable[int | str]) -> str:
    """Dimensions or methods, as in "2D, 3D"."""
    return ", ".join(f"{case}D" if isinstance(case, int) else case for case in cases)


def _blocks(markup: _Markup) -> Iterator[str]:
    def prose(text: str) -> str:
        text = re.sub(r"`([^`]+)`", lambda match: markup.code % match[1], text.strip())
        text = re.sub(r'"([^"]+)"', lambda match: markup.quote % match[1], text)
        return text.replace(r"\,", markup.thin_space)

    yield prose(_INTRODUCTION)
    for title, identities in TOPICS.items():
        yield markup.section % title
        for identity in identities:
            sections = (
                f"Section{'s' * (len(identity.sections) > 1)} {' and '.join(identity.sections)}"
            )
            source = f"In the paper's {sections}" if identity.sections else "Not in the paper"
            yield markup.subsection % (identity.name[0].upper() + identity.name[1:])
            yield markup.display % latex(identity.equation(identity.cases[0]))
            yield prose(" ".join(identity.description.split()))
            yield prose(f"{identity.scope}: {in_words(identity.cases)}. {source}.")
    yield markup.section % "Differences from the paper"
    yield prose(_DIFFERENCES)


def latex(equation: Equation) -> str:
    """An equation with a few terms to a line, and under it the definitions of its names."""
    first = equation.left.latex + "".join(it.latex for it in equation.right.terms[:3])
    count = 2 if len(re.sub(r"\\[A-Za-z]+|[\\,_^{} ]", "", first)) > _WIDE else 3
    right = [" ".join(it.latex for it in terms) for terms in batched(equation.right.terms, count)]
    lines = [f"{equation.left.latex} &= {right[0].removeprefix('+') if right else 0}"]
    lines += [rf"&\quad {it}" for it in right[1:]]
    notes = (equation.left + equation.right).definitions
    lines += [(r"\text{where}\quad " if not i else "") + f"&{it}" for i, it in enumerate(notes)]
    return "\\begin{aligned}\n" + " \\\\\n".join(lines) + "\n\\end{aligned}"
