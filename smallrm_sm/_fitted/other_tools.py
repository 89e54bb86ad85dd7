"""What to say when one of statsmodels' tools for least squares is given one of these fits."""

from __future__ import annotations

from typing import Any

from statsmodels.base.data import ModelData, PandasData

_ANOVA = (
    "anova_lm, and other tools that need sums of squares, assume independent rows. Call "
    'res.anova("auto"), or res.compare_lr_test(restricted) for two fits.'
)
_PLOTS = (
    "plot_fit and the other regression plots assume independent rows. Call "
    "res.plot_residuals(), res.plot_profiles(), or res.get_prediction() for intervals."
)
MEDIATION = (
    "Mediation, and other tools that refit a model to resampled rows, would break up the "
    "subjects. Fit the mediator and the outcome here, and combine their params and cov_params()."
)
_HINTS = {
    **dict.fromkeys(("design_info", "model_spec", "ssr", "ess"), _ANOVA),
    **dict.fromkeys(("weights", "mse_resid"), _PLOTS),
    "frame": MEDIATION,
}


def absent(owner: object, name: str) -> AttributeError:
    text = f"{type(owner).__name__!r} object has no attribute {name!r}"
    return AttributeError(f"{text}. {_HINTS[name]}" if name in _HINTS else text)


class Explaining:
    """Names the remedy when such a tool asks for what only least squares has."""

    def __getattr__(self, name: str) -> Any:
        if hasattr(type(self), name):  # a property failed, and its own error says why
            return object.__getattribute__(self, name)
        raise absent(self, name)


class LabelledData(Explaining, PandasData):
    pass


class ArrayData(Explaining, ModelData):
    pass
