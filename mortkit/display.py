"""A fit's summary as text."""

import textwrap

import pandas as pd


class Report(str):
    """Text that a notebook shows as it is, without quotes."""

    def __repr__(self) -> str:
        return str(self)


def report(
    opening: str, estimates: pd.DataFrame, measures: dict[str, float], notes: list[str]
) -> Report:
    table = estimates.to_string(float_format="{:.4g}".format, max_rows=20, min_rows=10)
    figures = ", ".join(
        f"{name} {value:,.2f}" if abs(value) >= 1 else f"{name} {value:.3g}"
        for name, value in measures.items()
    )
    return Report(
        "\n".join([opening, "", table, "", figures, *(textwrap.fill(n, 80) for n in notes)])
    )
