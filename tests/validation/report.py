"""Turning comparisons into Markdown."""

import warnings
from contextlib import contextmanager
from dataclasses import dataclass

import pandas as pd

import mortkit as mk
from tests.answer_keys import ROOT

PAGE = ROOT / "book" / "reference" / "validation.md"


@dataclass(frozen=True)
class Comparison:
    """One quantity in a series of published tables."""

    population: str
    quantity: str
    published: pd.Series
    ours: pd.Series
    limit: float | None  # None if the figures are only shown
    decimals: int = 2
    relative: bool = False

    @property
    def difference(self):
        ours = self.ours.loc[self.published.index]
        return ours / self.published - 1 if self.relative else ours - self.published

    @property
    def beyond_limit(self):
        return self.difference.index[~(self.difference.abs() <= self.limit)].tolist()

    def shown(self, difference, sign=""):
        if self.relative:
            return f"{difference:{sign}z.2%}"
        return f"{difference:{sign}z.{self.decimals + 1}f}"


@contextmanager
def quietly():
    """A caveat is a result here. So is a failure to converge, which the fit records."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", mk.DataWarning)
        warnings.simplefilter("ignore", mk.ConvergenceWarning)
        yield


def markdown(rows):
    lines = [list(rows[0]), ["---"] * len(rows[0]), *(row.values() for row in rows)]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)


def summary(comparisons):
    return markdown(
        [
            {
                "Population": one.population,
                "Figure": one.quantity,
                "Largest difference": one.shown(one.difference.abs().max()),
                "Limit": "" if one.limit is None else one.shown(one.limit),
                "Within it": ""
                if one.limit is None
                else f"{len(one.published) - len(one.beyond_limit)} of {len(one.published)}",
            }
            for one in comparisons
        ]
    )


def details(comparisons):
    """Every figure, in a folded table for each population."""
    blocks = []
    for population in dict.fromkeys(one.population for one in comparisons):
        group = [one for one in comparisons if one.population == population]
        index = group[0].published.index
        columns = {index.name.capitalize(): index.tolist()}
        for position, one in enumerate(group):
            unique = " " * position
            columns[f"Published {one.quantity}"] = one.published.map(
                f"{{:.{one.decimals}f}}".format
            )
            columns["Ours" + unique] = one.ours[index].map(f"{{:.{one.decimals + 1}f}}".format)
            columns["Difference" + unique] = [one.shown(gap, "+") for gap in one.difference]
        rows = pd.DataFrame({name: list(cells) for name, cells in columns.items()})
        blocks.append(f":::{{dropdown}} {population}\n{markdown(rows.to_dict('records'))}\n:::")
    return "\n\n".join(blocks)


def section(title, text, comparisons):
    return f"## {title}\n\n{text.strip()}\n\n{summary(comparisons)}\n\n{details(comparisons)}"
