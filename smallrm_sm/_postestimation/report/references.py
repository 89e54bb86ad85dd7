"""The papers that a report cites."""

from collections.abc import Iterable

from ..._advice.recommendation import CONDITIONAL
from ..._inference.registry import CR2

_REFERENCES = {
    "skene": (
        "Skene, S. S. and Kenward, M. G. (2010). The analysis of very small samples of repeated "
        "measurements II: a modified Box correction. Statistics in Medicine, 29(27), 2838-2856."
    ),
    "kr": (
        "Kenward, M. G. and Roger, J. H. (1997). Small sample inference for fixed effects from "
        "restricted maximum likelihood. Biometrics, 53, 983-997."
    ),
    "kr2": (
        "Kenward, M. G. and Roger, J. H. (2009). An improved approximation to the precision of "
        "fixed effects from restricted maximum likelihood. Computational Statistics and Data "
        "Analysis, 53, 2583-2595."
    ),
    "satterthwaite": (
        "Satterthwaite, F. E. (1946). An approximate distribution of estimates of variance "
        "components. Biometrics Bulletin, 2, 110-114."
    ),
    "bell": (
        "Bell, R. M. and McCaffrey, D. F. (2002). Bias reduction in standard errors for linear "
        "regression with multi-stage samples. Survey Methodology, 28, 169-181."
    ),
    "pustejovsky": (
        "Pustejovsky, J. E. and Tipton, E. (2018). Small-sample methods for cluster-robust "
        "variance estimation and hypothesis testing in fixed effects models. Journal of Business "
        "and Economic Statistics, 36, 672-683."
    ),
    "ranks": (
        "Brunner, E., Domhof, S. and Langer, F. (2002). Nonparametric Analysis of Longitudinal "
        "Data in Factorial Experiments. Wiley."
    ),
    "holm": (
        "Holm, S. (1979). A simple sequentially rejective multiple test procedure. Scandinavian "
        "Journal of Statistics, 6, 65-70."
    ),
    "dunnett": (
        "Dunnett, C. W. (1955). A multiple comparison procedure for comparing several treatments "
        "with a control. Journal of the American Statistical Association, 50, 1096-1121."
    ),
}
#: The references of a test or an adjustment, where they are not just the one under its name.
_CITES = {
    **dict.fromkeys((CONDITIONAL, "modified_box"), ("skene",)),
    **{"kr_linear": ("kr",), "kr2": ("kr", "kr2"), "holm_sidak": ("holm",)},
    CR2: ("bell", "pustejovsky"),
}


def cited(methods: Iterable[str]) -> str:
    """The references of these tests and adjustments."""
    keys = {key for name in methods for key in _CITES.get(name, (name,))}
    return " ".join(text for key, text in _REFERENCES.items() if key in keys)
