"""Every shared population, in each form in which users hold data, through each summary and model.

An answer from a form is set against the same answer from the whole data.
"""

import warnings
from functools import cache, partial

import numpy as np
import pandas as pd

import mortkit as mk
from tests.answer_keys import HMD
from tests.validation.report import markdown, quietly

YEARS_OFF, SHARE_OFF = 1, 0.05
CUTS = (65, 75, 80, 85, 90)
SPAN = 25  # years of data for a model with time


def plain(data):
    """As from a file whose ages are bare numbers."""
    return mk.MortalityData(
        data.to_frame().drop(columns=["age_width", "age_note"], errors="ignore")
    )


def cut(end, data):
    return data.select(age=slice(None, end - 1))


def opened(age, data):
    return data.with_open_age(age)


def grouped(starts, data):
    first = data.labels("age")[0]
    return data.group_ages([first, *(start for start in starts if start > first)])


def rates_only(data):
    frame = data.to_frame()
    return mk.MortalityData(frame.assign(mx=frame.pop("deaths") / frame.pop("exposure")))


def q_only(data):
    """The probabilities of a life table, whose last is 1 if its group is open."""
    with quietly():
        qx = mk.life_table(data)["qx"].reset_index()
    return mk.MortalityData(
        qx[qx["age"].isin(data.labels("age"))].assign(sex=data.labels("sex")[0])
    )


def chain(*steps):
    def form(data):
        for step in steps:
            data = step(data)
        return data

    return form


ABRIDGED = partial(grouped, [1, *range(5, 90, 5)])
ORDINARY = {
    **{f"{age}+": partial(opened, age) for age in (85, 90, 95)},
    **{f"{age}+, plain": chain(partial(opened, age), plain) for age in (85, 90, 95)},
    "abridged": ABRIDGED,
    "abridged, plain": chain(ABRIDGED, plain),
    "five-year groups": partial(grouped, range(5, 95, 5)),
    "five-year groups, plain": chain(partial(grouped, range(5, 95, 5)), plain),
}
FORMS = {
    "Open at 85 or above": ORDINARY,
    "Cut short": {f"to {end - 1}": partial(cut, end) for end in CUTS},
    "Cut short, with plain ages": {
        **{f"to {end - 1}, plain": chain(partial(cut, end), plain) for end in (75, 85, 90)},
        "to 70-74, plain": chain(ABRIDGED, partial(cut, 75), plain),
        "to 80-84, plain": chain(ABRIDGED, partial(cut, 85), plain),
    },
    "An early open group": {
        **{f"{age}+": partial(opened, age) for age in (65, 70, 75, 80)},
        "75+, plain": chain(partial(opened, 75), plain),
    },
    "Wide groups": {
        "ten-year groups": partial(grouped, [1, 5, *range(15, 90, 10)]),
        "decades": partial(grouped, range(10, 100, 10)),
        "broad to 85+": partial(grouped, [15, 45, 65, 85]),
        "broad to 65+": partial(grouped, [15, 45, 65]),
    },
    "Rates only": {
        "rates, 85+": chain(partial(opened, 85), rates_only),
        "rates, 75+": chain(partial(opened, 75), rates_only),
        "rates, abridged and plain": chain(ABRIDGED, rates_only, plain),
        "rates to 79, plain": chain(partial(cut, 80), rates_only, plain),
    },
    "q only": {
        "q, 1 at 85": chain(partial(opened, 85), q_only),
        "q, 1 at 95": chain(partial(opened, 95), q_only),
        "q, abridged": chain(ABRIDGED, q_only),
        "q to 84": chain(partial(cut, 85), q_only),
    },
}
QUESTIONS = {
    "e0": partial(mk.life_expectancy, age=0),
    "e50": partial(mk.life_expectancy, age=50),
    "e65": partial(mk.life_expectancy, age=65),
    "e80": partial(mk.life_expectancy, age=80),
    "a65": partial(mk.annuity, age=65, interest=0.02),
    "a80": partial(mk.annuity, age=80, interest=0.02),
    "a95": partial(mk.annuity, age=95, interest=0.02),
}
OF_ONE_YEAR = {
    "Gompertz": lambda _: mk.laws.Gompertz(),
    "Kannisto": lambda _: mk.laws.Kannisto(),
    "Makeham": lambda _: mk.laws.Makeham(),
    "Brass": lambda standard: mk.Brass(standard),
}
OVER_TIME = {
    "LeeCarter": mk.LeeCarter(),
    "LeeCarter, SVD": mk.LeeCarter(method="svd"),
    "CBD": mk.CBD(),
    "APC": mk.APC(),
    "PSpline": mk.PSpline(smoothing=100),
    "RegressionSurface": mk.RegressionSurface("poly(age, 2) * year", likelihood="poisson"),
}


@cache
def countries():
    return {folder.name: mk.hmd.load(folder.name, folder=HMD) for folder in sorted(HMD.iterdir())}


def attempt(call, *arguments):
    """The result, or None after a DataError; and whether it drew a warning or an error."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        try:
            result = call(*arguments)
        except mk.DataError:
            return None, True
    return result, any(issubclass(one.category, UserWarning) for one in caught)


def compared(whole, names, make, labels, questions, **options):
    """A row for each form and question. ``make`` turns data into what is asked."""
    with quietly():
        right = {name: attempt(partial(QUESTIONS[name], **options), whole)[0] for name in names}
    for kind, forms in FORMS.items():
        for form, step in forms.items():
            source, told = attempt(lambda step=step: make(step(labels["data"])))
            for name in (name for name in names if right[name] is not None):
                value, said = (None, True)
                if source is not None:
                    value, said = attempt(partial(QUESTIONS[name], **questions), source)
                gap = np.nan if value is None else value - right[name]
                off = abs(gap) > (YEARS_OFF if name[0] == "e" else SHARE_OFF * right[name])
                about = {key: text for key, text in labels.items() if key != "data"}
                yield about | {
                    "kind": kind,
                    "form": form,
                    "question": name,
                    "gap": gap,
                    "off": off,
                    "said": told or said,
                }


def one_population(code, sex, year, with_models):
    country = countries()[code].select(sex=sex)
    data = country.select(year=year)
    whole, _ = attempt(partial(mk.life_table, old_ages="hmd"), data)
    if whole is None:  # as in Belgium's years of war
        return
    about = {"population": code, "sex": sex, "year": year}
    yield from compared(whole, QUESTIONS, lambda d: d, about | {"model": "", "data": data}, {})
    if not with_models:
        return
    adults, asked = country.select(age=slice(50, None)), ["e50", "e65", "a65", "a80"]
    standard = mk.life_table(countries()["FRATNP"].select(sex=sex, year=1990), old_ages="hmd")
    models = {
        name: (make(standard), adults.select(year=year)) for name, make in OF_ONE_YEAR.items()
    }
    recent = adults.select(year=slice(year - SPAN + 1, year))
    models |= {name: (model, recent) for name, model in OVER_TIME.items()}
    for name, (model, cells) in models.items():
        fit, doubted = attempt(model.fit, cells.with_open_age(100))
        if not doubted:
            labels = about | {"model": name, "data": cells}
            yield from compared(fit, asked, model.fit, labels, {"year": year}, year=year)


def sweep(seed, tables, with_models):
    """The last year of each population and sex, and others at random, up to ``tables`` of them.

    The models get the last year of a random ``with_models`` of the populations and sexes.
    """
    random, rows = np.random.default_rng(seed), []
    pairs = [(code, sex) for code in countries() for sex in ("female", "male")]
    modelled = random.permutation(len(pairs)) < with_models
    for (code, sex), models in zip(pairs, modelled, strict=True):
        *earlier, last = countries()[code].labels("year")
        for year in [last, *random.choice(earlier, tables - 1, replace=False).tolist()]:
            rows += one_population(code, sex, year, models and year == last)
    return pd.DataFrame(rows)


def counts(rows):
    flags = rows.assign(quiet=rows["off"] & ~rows["said"], answers=True)
    return flags.groupby("kind", sort=False)[["answers", "said", "off", "quiet"]].sum()


def share_of_ordinary_tables_with_a_warning(rows):
    asked = rows["question"].isin(["e0", "e65", "a65"])
    ordinary = rows[asked & (rows["model"] == "") & (rows["kind"] == "Open at 85 or above")]
    return ordinary.groupby(["population", "sex", "year", "form"])["said"].any().mean()


@cache
def closing_errors():
    """Root mean square and largest error in e65 by the age cut at, outside Denmark and the US."""
    errors = []
    for code in sorted(countries().keys() - {"DNK", "USA"}):
        country = countries()[code]
        data = country.select(sex=["female", "male"], age=slice(50, None), year=slice(1950, None))
        with quietly():
            right = mk.life_expectancy(data, 65, old_ages="hmd")
            cuts = {end: mk.life_expectancy(cut(end, data), 65) - right for end in CUTS}
        errors.append(pd.DataFrame(cuts))
    errors = pd.concat(errors)
    return len(errors), (errors**2).mean() ** 0.5, errors.abs().max()


def sections():
    count, typical, largest = closing_errors()
    rows = [
        {"Data stop before age": name} | {end: f"{errors[end]:.2f}" for end in CUTS}
        for name, errors in {"Root mean square": typical, "Largest": largest}.items()
    ]
    return [
        f"""## The closing rule

The [rule](rules.md#how-a-table-ends) was chosen on Danish and US tables. Here {count:,} tables of
{len(countries()) - 2} other HMD populations, from 1950 on, are cut short and closed by it. The
error in $e_{{65}}$ is in years, against the whole table.

{markdown(rows)}"""
    ]


def sweep_section():
    rows = sweep(seed=0, tables=3, with_models=12)
    silent = 1 - share_of_ordinary_tables_with_a_warning(rows)
    names = {
        "answers": "Answers",
        "said": "With a warning or an error",
        "off": "Far off",
        "quiet": "Far off in silence",
    }
    tables = (
        markdown(
            counts(part).rename(columns=names).rename_axis("Form").reset_index().to_dict("records")
        )
        for part in (rows[rows["model"] == ""], rows[rows["model"] != ""])
    )
    return f"""## Data in other forms

Each of {len(countries())} HMD populations is passed in {sum(map(len, FORMS.values()))} forms
in which people hold data, and each answer is set against the one from the whole data. The questions
are life expectancy at 0, 50, 65 and 80, and annuities at 65, 80 and 95. *Far off* is by more than
{YEARS_OFF} year, or {SHARE_OFF:.0%} of an annuity. The tables are each sex's last year, and two
more at random.

{next(tables)}

Most of the first row's warnings are for an annuity inside the open group. For $e_0$, $e_{{65}}$ and
the annuity at 65, {silent:.1%} of those tables draw none.

Twelve of the populations and sexes also go through {len(OF_ONE_YEAR) + len(OVER_TIME)} models, from
age 50. The whole data's answer is then the same model's. The few that are silent lie just
beyond the limit, and all are Kannisto's law for Portuguese men in 2020.

{next(tables)}"""
