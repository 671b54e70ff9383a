"""The table of method names, and the estimator that `denoise` builds from one."""

from typing import Any

from sklearn.base import clone
from sklearn.frozen import FrozenEstimator

from ._estimators.bayesshrink import BayesShrinkThresholder
from ._estimators.blockjs import BlockJSThresholder
from ._estimators.cmws import CMWSThresholder
from ._estimators.core.base import BaseThresholder
from ._estimators.core.parameters import check_option
from ._estimators.ebayes import EBayesThresholder
from ._estimators.fdr import FDRThresholder
from ._estimators.ldblock import LDBlockThresholder
from ._estimators.lowrank import LowRankThresholder
from ._estimators.minimax import MinimaxThresholder
from ._estimators.nason import NasonThresholder
from ._estimators.robust import RobustThresholder
from ._estimators.sureshrink import SureShrinkThresholder
from ._estimators.unbalanced_haar import UnbalancedHaarThresholder
from ._estimators.visushrink import VisuShrinkThresholder

METHODS: dict[str, type[BaseThresholder]] = {
    "robust": RobustThresholder,
    "lowrank": LowRankThresholder,
    "ldblock": LDBlockThresholder,
    "nason": NasonThresholder,
    "visushrink": VisuShrinkThresholder,
    "ebayes": EBayesThresholder,
    "sureshrink": SureShrinkThresholder,
    "bayesshrink": BayesShrinkThresholder,
    "blockjs": BlockJSThresholder,
    "fdr": FDRThresholder,
    "minimax": MinimaxThresholder,
    "cmws": CMWSThresholder,
    "unbalanced_haar": UnbalancedHaarThresholder,
}


def refuse_parameter(name: str, method: Any, estimator: Any) -> None:
    owners = [
        key
        for key, cls in METHODS.items()
        if name in cls().get_params() or (cls._is_informed and name in ("errors", "return_std"))
    ]
    if name == "sigma" and getattr(estimator, "_model", None):
        raise ValueError(
            f"method={method!r} has no parameter 'sigma'. It finds the noise itself, or takes "
            f"its standard deviation as noise=. To set sigma, choose a method from {owners}."
        )
    raise ValueError(
        f"method={method!r} has no parameter {name!r}; it has "
        f"{', '.join(estimator.get_params())}."
        + (f" To set {name}, choose a method from {owners}." if owners else "")
    )


def make_estimator(method: Any, params: dict[str, Any]) -> Any:
    if isinstance(method, FrozenEstimator):
        if params:
            raise ValueError(
                f"A FrozenEstimator takes no parameters; got {', '.join(params)}. Set them on "
                "the estimator before freezing it."
            )
        return method
    if hasattr(method, "get_params") and not isinstance(method, type):
        estimator = clone(method)
    elif hasattr(method, "__len__") and not isinstance(method, str):
        raise ValueError(
            "The second argument is the method, but it is an array. If you meant denoise(t, "
            "y), pass denoise(y, times=t)."
        )
    else:
        estimator = METHODS[check_option("method", method, METHODS)]()
    if not params and not hasattr(estimator, "per_signal"):
        return estimator
    own = estimator.get_params()
    if isinstance(estimator, BaseThresholder):
        for name in params:
            if name.split("__")[0] not in own:
                refuse_parameter(name, method, estimator)
    if "per_signal" in own:
        params = {"per_signal": True} | params
    elif hasattr(estimator, "per_signal") and isinstance(estimator, BaseThresholder):
        # A subclass that hides it was not asked to pool.
        estimator.__dict__["per_signal"] = True
    return estimator.set_params(**params)
