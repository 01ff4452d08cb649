"""Time 10,000 single-age life tables in one call, against the recorded time of R's MortalityLaws.

The counts are Poisson draws from the rates of Danish men in 2012, at ages 0 to 100+.
"""

import timeit

import numpy as np

import mortkit as mk

TABLES = 10_000
R_SECONDS = 0.00171  # MortalityLaws 2.1.3, LifeTable on ages 0-100, measured on another machine

if __name__ == "__main__":
    men = mk.datasets.load("denmark").select(sex="male", year=2012).ungroup_ages(open_age=100)
    exposure = np.tile(men.exposure, (TABLES, 1))
    deaths = np.random.default_rng(1).poisson(np.tile(men.deaths, (TABLES, 1)))
    for old_ages, target in {None: 100, "hmd": 50}.items():
        options = {"deaths": deaths, "exposure": exposure, "age": range(101), "old_ages": old_ages}
        times = timeit.repeat(lambda options=options: mk.life_table(**options), number=1, repeat=9)
        each = np.median(times) / TABLES
        print(
            f"Life tables, old_ages={old_ages}: {each * 1e6:.1f} microseconds each, "
            f"{R_SECONDS / each:.0f} times R's recorded rate (target {target})"
        )
