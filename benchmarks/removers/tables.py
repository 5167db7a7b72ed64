"""Figures into Markdown, and Markdown into the places that a page keeps for it."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

Figures = Sequence[float] | None  # None where a remover does not apply; NaN where it failed

_MARGIN = 0.02  # a smaller difference is a draw
_SHORTFALL = {
    "left": lambda left: abs(np.log(left)),  # less than the EEG itself is over-cleaning
    "kept": lambda kept: abs(1 - kept),
    "changed": abs,
    "error": abs,
    "correlation": lambda correlation: 1 - correlation,
}


@dataclass(frozen=True)
class Column:
    """Every remover's figures on one recording, or their medians over several."""

    title: str
    figures: tuple[str, ...]
    results: dict[str, Figures]


def medians(title: str, columns: Sequence[Column]) -> Column:
    """One failure fails the whole: leaving it out could improve a median."""
    results: dict[str, Figures] = {}
    for name in columns[0].results:
        rows = [row for column in columns if (row := column.results[name]) is not None]
        results[name] = np.median(rows, axis=0).tolist() if rows else None
    return Column(title, columns[0].figures, results)


def markdown(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(line) + " |" for line in lines)


def cell(figures: Figures) -> str:
    if figures is None:
        return "n/a"
    return " / ".join(f"{x:z.2f}" for x in figures) if np.isfinite(figures).all() else "failed"


def table(columns: Sequence[Column]) -> str:
    names = [n for n in columns[0].results if any(c.results[n] is not None for c in columns)]
    rows = ([name, *(cell(column.results[name]) for column in columns)] for name in names)
    return markdown(["Remover", *(column.title for column in columns)], rows)


def losses(columns: Sequence[Column], default: Sequence[str], ours: Sequence[str]) -> str:
    """Each figure on which a peer beats the first of `default` that applies to the column."""
    rows = []
    for column in columns:
        ran = {n: r for n, r in column.results.items() if r is not None and np.isfinite(r).all()}
        ran.pop("nothing", None)
        mine = next(name for name in default if name in ran)
        for index, figure in enumerate(column.figures):
            short = {name: _SHORTFALL[figure](result[index]) for name, result in ran.items()}
            ranking = sorted(short, key=short.__getitem__)
            peer = next((name for name in ranking if name not in ours), None)
            if peer is None or short[peer] + _MARGIN >= short[mine]:
                continue
            equals = [n for n in ranking if n in ours and short[n] <= short[peer] + _MARGIN]
            shown = (_stressed(ran[name], index) for name in (mine, peer))
            rows.append([column.title, figure, next(shown), f"{peer}: {next(shown)}"])
            rows[-1].append(", ".join(equals) or "none")
    header = ["Data", "Figure", "`auto`", "Best peer on that figure", "Ours that match the peer"]
    return markdown(header, rows) if rows else "No peer beats `auto` on any figure."


def _stressed(figures: Sequence[float], index: int) -> str:
    return " / ".join(f"**{x:z.2f}**" if i == index else f"{x:z.2f}" for i, x in enumerate(figures))


def filled(page: str, parts: dict[str, str]) -> str:
    """Put each part between `<!-- begin NAME -->` and `<!-- end NAME -->`."""
    for name, text in parts.items():
        begin, end = f"<!-- begin {name} -->", f"<!-- end {name} -->"
        found = re.search(f"{re.escape(begin)}(.*?){re.escape(end)}", page, re.DOTALL)
        if not found:
            raise ValueError(f"the page lacks {begin} or {end}. Put them back.")
        page = f"{page[: found.start(1)]}\n\n{text}\n\n{page[found.end(1) :]}"
    return page
