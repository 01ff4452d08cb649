"""Time a whole latent surface against a dense solve for each cell, and many units against few."""

import tracemalloc
from functools import partial

import numpy as np

import mortkit as mk
from tests.answer_keys import HMD
from tests.benchmarks.timing import median_time, show
from tests.dense_em import dense_em
from tests.support import data_from
from tests.validation.latent import populations


def whole_surface():
    women, grid = populations().select(sex="female"), np.geomspace(1e-4, 1.5, 401)
    fit = partial(mk.LatentDistribution(smoothing=10, grid=grid).fit, women)
    deaths, exposure = (one.stack().unstack("region") for one in (women.deaths, women.exposure))
    sample = deaths.index[::22]

    def dense():
        logs = (
            np.outer(deaths.loc[at], np.log(grid)) - np.outer(exposure.loc[at], grid)
            for at in sample
        )
        return [dense_em(one, 10)[0] for one in logs]

    np.testing.assert_allclose(fit().density.swaplevel().loc[sample[:2]], dense()[:2], atol=1e-9)
    show("2,201 cells", median_time(fit, 5), median_time(dense, 1) * len(deaths) / len(sample))
    tracemalloc.start()
    fit()
    print(f"Its peak memory: {tracemalloc.get_traced_memory()[1] / 1e6:.0f} MB")
    tracemalloc.stop()
    print(f"With no settings: {median_time(partial(mk.LatentDistribution().fit, women), 3):.2f} s")


def many_units():
    def seconds(count):
        random = np.random.default_rng(0)
        exposure = random.lognormal(7, 1.3, (count, 20))
        deaths = random.poisson(exposure * 0.01 * random.lognormal(0, 0.2, exposure.shape))
        region, age = np.indices(exposure.shape).reshape(2, -1)
        data = data_from(
            region=region, age=age + 60, deaths=deaths.ravel(), exposure=exposure.ravel()
        )
        return median_time(lambda: mk.LatentDistribution().fit(data).units(), 3)

    show("300 units against 3,000, at 20 ages, with ranks", seconds(300), seconds(3000))


if __name__ == "__main__":
    many_units()
    if HMD.is_dir():
        whole_surface()
    else:
        print("The latent surface is skipped: it needs the HMD files.")
