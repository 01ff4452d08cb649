"""The answer to each exercise and its usual mistakes, worked out from the data: a file a chapter.

Students' notebooks hold these names, so a name keeps its meaning once it is released.
"""

from collections.abc import Callable

from mortkit.course._answers import (
    capstone,
    causes,
    getting_started,
    in_practice,
    latent,
    laws,
    lee_carter,
    life_tables,
    mixing,
    mortality_data,
    projections,
    relational,
    relatives,
    subpopulations,
    surfaces,
)
from mortkit.course._answers.key import Key

KEYS: dict[str, Callable[..., Key]] = (
    getting_started.KEYS
    | mortality_data.KEYS
    | life_tables.KEYS
    | laws.KEYS
    | relational.KEYS
    | causes.KEYS
    | in_practice.KEYS
    | lee_carter.KEYS
    | relatives.KEYS
    | surfaces.KEYS
    | projections.KEYS
    | latent.KEYS
    | mixing.KEYS
    | subpopulations.KEYS
    | capstone.KEYS
)
