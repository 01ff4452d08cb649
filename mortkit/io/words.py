"""What the words in headings and titles mean."""

import re
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

from mortkit.data.labels import SEX_WORDS, age_of, fold, is_total, sex_of, without_marks, year_of
from mortkit.io.units import base_in, day_in, unit_in

RATES = ("mx", "qx")
HEAD_COUNTS = ("deaths", "exposure", "population", "survivors")
VALUES = (*HEAD_COUNTS, *RATES, "px", "ax", "lx", "dx", "Lx", "Tx", "ex")


def _by_phrase(table: dict[str, str]) -> dict[str, str]:
    return {
        phrase.strip(): name for name, phrases in table.items() for phrase in phrases.split(",")
    }


_MEASURES = _by_phrase(
    {
        "deaths": "deaths, death, died, dead, deceased, dths, d, gestorbene, sterbefalle, "
        "todesfalle, deces, defunciones, muertes, obitos, decessi, morti, overledenen, zemreli, "
        "døde, doda, zgony",
        "exposure": "exposure, exposures, exposure risk, exposed risk, central exposure, expo, "
        "exp, population exposure, person years, pyrs, pys, py, e, risk time, years lived, "
        "personenjahre",
        "population": "population, populations, pop, popn, inhabitants, residents, resident "
        "population, bevolkerung, einwohner, poblacion, populacao, popolazione, bevolking, "
        "befolkning, ludnosc",
        "mx": "rate, rates, death rate, death rates, mortality, mortality rate, mortality rates, "
        "crude rate, central death rate, central mortality rate, sterberate, sterbeziffer, "
        "taux mortalite, tasa mortalidad",
        "qx": "q, probability death, probability dying, probabilities death, death probability, "
        "death probabilities, sterftekans, sterbewahrscheinlichkeit, quotient mortalite",
        "lx": "l, lives, survivors, surviving, uberlebende",
        "ex": "life expectancy, expectation life, lebenserwartung, levensverwachting, esperance "
        "vie",
    }
)
_FILLERS = {
    *("number", "numbers", "no", "n", "count", "counts", "anzahl", "nombre", "numero"),
    *("of", "at", "to", "the", "in", "by", "for", "as", "on", "de", "age", "specific", "sexes"),
    *("observed", "actual", "registered", "estimate", "estimates", "estimated", "average", "mean"),
    *("annual", "mid", "year", "midyear", "july", "jul", "1", "1st", "au", "am"),
}
_DIMENSIONS = _by_phrase(
    {
        "age": "age, ages, x, age x, age group, age groups, agegroup, agegrp, age grp, age band, "
        "age class, age interval, age range, age years, age in years, start age, age start, age "
        "from, age at death, age last birthday, exact age, single year ages, five year age groups, "
        "ten year age groups, age5, alter, altersjahre, altersgruppe, leeftijd, edad, idade, eta, "
        "alder, vek, wiek, ika, vek x age",
        "year": "year, years, yr, time, time period, date, period, periods, calendar year, year of "
        "death, ref date, reference period, jahr, jaar, perioden, annee, ano, anno, ar, rok, vuosi",
        "cohort": "cohort, birth cohort, year of birth, birth year, geburtsjahr",
        "sex": "sex, gender, geschlecht, geslacht, sexe, sexo, sesso, køn, kon, pohlavi, plec",
        "region": "region, country, geo, location, area, state, popname, pop name, land, pays, "
        "pais, region subregion country or area, country or area",
        "education": "education, educ, isced11, isced97, edclass",
        "cause": "cause, causes, causa, cause of death, todesursache",
        "indicator": "indicator, measure, variable, element, indic de",
        "flag": "flag, flags, note, notes, footnote, footnotes, comment, comments, "
        "remark, remarks, index, unnamed 0",
        "age_width": "age width",
        "age_note": "age note",
        "year_width": "year width",
        "value": "value, values, obs value, wert, valeur, valor",
    }
)
# In an ordinary heading, "Dx" and "dx" may be either of two things; the other columns decide.
_SYMBOL = r"n?([mqpaldteMQPALDTE])[ _]?(?:\(?[xX]\)?|\([xX], ?n\))"
_YEAR = re.compile(
    r"(?<![\d.,/-])(?:1[6-9]|2[01])\d\d(?:(?: ?- ?| to | tot )\d{4}|/\d\d(?:\d\d)?)?"
    r"(?![\d/-]|[.,]\d)"
)
_ASIDE = re.compile(r"\([^)]*[a-z][^)]*\)|\d{4}[- ](boundar|census|based|standard)")
_ABOUT_THE_FILE = re.compile(
    r"modified|publish|release|updat|download|export|extract|generat|creat|print|retriev|access|"
    r"copyright|revis|report|version|source|citation|stand\b|\N{COPYRIGHT SIGN}"
)


@dataclass(frozen=True)
class Meaning:
    """What a heading says about the numbers under it."""

    measure: str | None = None
    sex: str | None = None
    year: str | None = None
    age: str | None = None
    per: float | None = None  # a rate's base, such as 100,000
    unit: float | None = None  # a count's unit, such as 1,000
    unit_of: str | None = None  # the one measure for which a title gives the unit
    date: str | None = None  # of a population; mid-year if None

    def as_rate_if_scaled(self) -> "Meaning":
        """Deaths per 1,000 are a rate."""
        is_rate = self.measure == "deaths" and self.per not in (None, 1, 100) and not self.unit
        return replace(self, measure="mx") if is_rate else self

    def __or__(self, other: "Meaning") -> "Meaning":
        """Fill in from another meaning whatever this one leaves open."""
        return replace(other, **{name: value for name, value in vars(self).items() if value})


def _spaced(text: str) -> str:
    return re.sub(r"_|(?<=[a-z]{2})(?=[A-Z][a-z])", " ", text)  # pop_male, PopMale


def words_of(text: str) -> list[str]:
    return re.findall(r"\w+", fold(_spaced(text)))


@lru_cache(maxsize=4096)
def dimension_of(heading: str) -> str | None:
    """The dimension that a heading names, whatever note follows it in brackets."""
    for text in (heading, re.sub(r"\s*[(\[].*|\s+\d\)?$", "", heading)):
        if name := _DIMENSIONS.get(" ".join(words_of(text))):
            return name
    return None


def _scales(text: str) -> tuple[Meaning, str]:
    """The scale and date in folded text, and the text without them."""
    per, may_be_unit, text = base_in(text)
    unit, text = unit_in(text)
    date, text = day_in(text)
    return Meaning(per=per, unit=per if may_be_unit else unit, date=date), text


def _sex_in(words: list[str]) -> str | None:
    return sex_of(" ".join(word for word in words if word in SEX_WORDS))


@lru_cache(maxsize=4096)
def meaning_of(heading: str) -> Meaning | None:
    """Read a heading such as "Male deaths (thousands)". None unless every word is understood.

    A life-table symbol keeps its case: "Lx" is not "lx".
    """
    if sex := sex_of(heading):
        return Meaning(sex=sex)
    if heading.strip() == "L":
        return Meaning("Lx")
    explained = re.search(rf"^{_SYMBOL}(?: - |: )|[(\[]{_SYMBOL}[)\]]", heading)
    if explained:
        return replace(_scales(fold(heading))[0], measure=f"{explained[1] or explained[2]}x")
    heading = re.sub(rf"^(10+) ?(?={_SYMBOL})", r"per \1 ", heading)  # 1000qx
    symbol = re.search(rf"(?<![^\W_]){_SYMBOL}(?![^\W_])", heading)
    if symbol:
        heading = heading.replace(symbol[0], " ", 1)
    found, text = _scales(without_marks(fold(_spaced(heading))))
    text = re.sub(r"(?<=[a-z])(?=\d{4}\b)", " ", text)  # Y2019
    if years := _YEAR.findall(text):
        found, text = replace(found, year=years[0]), text.replace(years[0], " ", 1)
    words = re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])\d\)?$", "", text))
    rest = [w for w in words if w not in SEX_WORDS and w not in _FILLERS]
    rest = [] if years and rest in (["x"], ["y"], ["yr"]) else rest
    measure = f"{symbol[1]}x" if symbol else _MEASURES.get(" ".join(rest))
    if rest and not (_MEASURES.get(" ".join(rest)) or (symbol and rest == ["years"])):
        return None
    found = replace(
        found, measure=measure, sex=_sex_in([w for w in words if w not in ("persons", "all")])
    )
    return found.as_rate_if_scaled() if found != Meaning() else None


def age_heading(heading: str) -> Meaning | None:
    """Read a heading that is an age, perhaps with a measure before it, such as "deaths_85+"."""
    if age_of(heading) or is_total(heading):
        return Meaning(age=heading)
    parts = re.fullmatch(r"([^\W\d][\D]*?)[ _.]*(<?\d.*)", heading)
    if parts and age_of(parts[2]):
        prefix = Meaning() if dimension_of(parts[1]) == "age" else meaning_of(parts[1])
        return prefix and replace(prefix, age=parts[2])
    return None


def is_year(text: str) -> bool:
    interval = year_of(text)
    return interval is not None and interval[0] >= 1500


def meaning_of_titles(lines: list[str]) -> Meaning:
    """What titles say about a whole table, where they say only one thing."""
    found: dict[str, set[object]] = {name: set() for name in vars(Meaning())}
    for line in lines:
        scales, text = _scales(fold(line))
        words = words_of(text)
        phrase = f" {' '.join(w for w in words if w not in _FILLERS)} "
        measures = set()
        for known in sorted(_MEASURES, key=len, reverse=True):
            if len(known) > 1 and known not in ("rate", "rates", "exp") and f" {known} " in phrase:
                measures |= {_MEASURES[known]} if known != "mortality" else set()
                phrase = phrase.replace(f" {known} ", " ")
        about_the_data = not _ABOUT_THE_FILE.search(text) and "population division" not in text
        years = _YEAR.findall(_ASIDE.sub("", text))
        dated = is_year(line) or measures or re.search(r"life table|mortality|years?\b", text)
        found["year"] |= set(years) if about_the_data and dated else set()
        found["measure"] |= measures if about_the_data else set()
        sexes = {SEX_WORDS[w] for w in words if len(w) > 2 and SEX_WORDS.get(w, "total") != "total"}
        found["sex"] |= sexes | ({"total"} if "both sexes" in text else set())
        found["unit_of"] |= measures if scales.unit and len(measures) == 1 else set()
        for name in ("per", "unit", "date"):
            found[name] |= {getattr(scales, name)} - {None}
    sole: dict[str, Any] = {
        name: values.pop() for name, values in found.items() if len(values) == 1
    }
    return Meaning(**sole).as_rate_if_scaled()
