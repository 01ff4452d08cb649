"""Where the modules of the first release have gone, so that its pickles still open.

A pickle names each object's class by the module in which it then stood. Most modules have only
lost "models." and an underscore, and the table lists the others.
"""

import re
import sys
from collections.abc import Callable
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from importlib.util import find_spec
from types import ModuleType
from typing import Any

State = dict[str, Any]

# A module, or module:class for a class that has another name or has left the rest of its module.
MOVED = {
    "io.datasets": "datasets",
    "io.eurostat": "eurostat",
    "io.hmd": "hmd",
    "lifetables._columns": "lifetables.tables",
    "models._across:Across": "fitting.stack:PopulationStack",
    "models._brass": "laws.brass",
    "models._curve_fit": "laws.fit",
    "models._design": "laws.covariates",
    "models._design:Design": "laws.covariates:CovariateDesign",
    "models._observations": "fitting.observations",
    "models._report": "display",
    "models._space:Space": "laws.search:ParameterSpace",
    "models.forecast": "fitting",
    "models.forecast._calendar": "fitting.calendar",
    "models.latent._estimation:Estimate": "latent.estimation:LatentEstimate",
    "models.latent._estimation:Estimator": "latent.estimation:LatentEstimator",
    "models.laws._catalog": "laws.formulas",
    "models.lee_carter._lee_carter": "lee_carter.model",
    "models.lee_carter._model": "lee_carter.family",
    "models.lee_carter._recipe:Estimate": "lee_carter.newton:FamilyEstimate",
    "models.lee_carter._recipe:Recipe": "lee_carter.structure:ModelStructure",
    "models.subpopulations._known:Known": "subpopulations.known_ages:KnownAges",
    "models.surfaces._estimation:Estimate": "surfaces.estimation:RegressionEstimate",
    "models.surfaces._linear:Linear": "surfaces.formula_surface:FormulaSurface",
    "models.surfaces._linear:Terms": "surfaces.formula_surface:FormulaTerms",
    "models.surfaces._p_spline:_Splines": "surfaces.p_spline:SplineSurface",
    "models.surfaces._projections:Blended": "surfaces.projections:BlendedSurface",
    "models.surfaces._projections:Improved": "surfaces.projections:ImprovedSurface",
    "models.surfaces._targets:Moved": "surfaces.projections:MovedSurface",
    "numerics._bilinear:Bilinear": "lee_carter.predictor:BilinearPredictor",
    "numerics._bilinear:Parts": "lee_carter.predictor:Parameters",
    "numerics._bilinear_fit": "lee_carter.newton",
    "numerics._neighbours": "latent.neighbours",
    "numerics._p_splines:Axis": "surfaces.spline_smoothing:SplineAxis",
    "numerics._random_effects:Normal": "latent.lognormal:NormalEffects",
    "numerics._regression": "surfaces.estimation",
    "numerics._relational": "laws.brass",
    "numerics._scoring": "numerics.fisher_scoring",
    "numerics._time_series": "lee_carter.trends",
}


def _renaming(old: str, new: str) -> Callable[[State], State]:
    return lambda state: {new if name == old else name: value for name, value in state.items()}


def _with_orders(state: State) -> State:
    """The orders of a forecast's ARIMA models were then kept only in its description."""
    orders: dict[str, Any] = {"kt": None, "gc": (1, 1, 0)}
    for line in state["description"]:
        if stated := re.search(r"(kt|gc) follows ARIMA(.*)", line):
            orders[stated[1]] = tuple(map(int, re.findall(r"\b\d+", stated[2])[:3]))
    return {**state, "orders": (orders["kt"], orders["gc"])}


def _with_separate_ages(state: State) -> State:
    """A latent fit then shrank each age alone. It keeps those rates, and its life tables warn."""
    return {**_renaming("_found", "_estimate")(state), "_shares_ages": False}


# For a class whose fields have changed, the step from the old ones to today's.
UPGRADES = {
    "models.latent._fit:LatentFit": _with_separate_ages,
    "models.latent._units:Units": _renaming("seen", "observations"),
    "models.lee_carter._labels:Labels": _renaming("recipe", "structure"),
    "models.lee_carter._panel:Panel": _renaming("seen", "observations"),
    "models.lee_carter._recipe:Estimate": _renaming("parts", "params"),
    "models.lee_carter._trends:Trends": _with_orders,
}


def _new_module(old: str) -> str:
    by_rule = re.sub(r"\b_", "", re.sub(r"^models\.?", "", old))
    return f"mortkit.{MOVED.get(old, by_rule)}".rstrip(".")


def _upgrading(kind: type, upgrade: Callable[[State], State]) -> type:
    class Stored(kind):  # type: ignore[misc]
        """Pickle makes one of these, which turns into today's class as it is filled."""

        def __setstate__(self, state: State) -> None:
            self.__dict__.update(upgrade(state))
            object.__setattr__(self, "__class__", kind)

    return Stored


class _OldModule(ModuleType):
    def __getattr__(self, name: str) -> Any:
        if name.startswith("__"):
            raise AttributeError(name)
        old = self.__name__.removeprefix("mortkit.")
        if (key := f"{old}:{name}") in MOVED:
            module, name = f"mortkit.{MOVED[key]}".split(":")
        else:
            module = _new_module(old)
        member = getattr(import_module(module), name)
        return _upgrading(member, UPGRADES[key]) if key in UPGRADES else member


class _Finder(MetaPathFinder, Loader):
    """Python asks it last, and so only for modules that are not there."""

    def find_spec(self, name: str, *_: Any, **__: Any) -> ModuleSpec | None:
        package, _dot, old = name.partition(".")
        if package != "mortkit" or (new := _new_module(old)) == name:
            return None
        if any(key.split(":")[0] == old for key in MOVED) or find_spec(new):
            return ModuleSpec(name, self, is_package=True)
        return None

    def create_module(self, spec: ModuleSpec) -> ModuleType:
        return _OldModule(spec.name)

    def exec_module(self, module: ModuleType) -> None:
        """There is nothing to run: it looks its names up when they are asked for."""


def install() -> None:
    sys.meta_path.append(_Finder())
