"""The papers that a report cites, in the order in which it lists them."""

import enum


class Reference(enum.Enum):
    SKENE_KENWARD = (
        "Skene, S. S. and Kenward, M. G. (2010). The analysis of very small samples of repeated "
        "measurements II: a modified Box correction. Statistics in Medicine, 29(27), 2838-2856."
    )
    KENWARD_ROGER = (
        "Kenward, M. G. and Roger, J. H. (1997). Small sample inference for fixed effects from "
        "restricted maximum likelihood. Biometrics, 53, 983-997."
    )
    KENWARD_ROGER_2009 = (
        "Kenward, M. G. and Roger, J. H. (2009). An improved approximation to the precision of "
        "fixed effects from restricted maximum likelihood. Computational Statistics and Data "
        "Analysis, 53, 2583-2595."
    )
    SATTERTHWAITE = (
        "Satterthwaite, F. E. (1946). An approximate distribution of estimates of variance "
        "components. Biometrics Bulletin, 2, 110-114."
    )
    BELL_MCCAFFREY = (
        "Bell, R. M. and McCaffrey, D. F. (2002). Bias reduction in standard errors for linear "
        "regression with multi-stage samples. Survey Methodology, 28, 169-181."
    )
    PUSTEJOVSKY_TIPTON = (
        "Pustejovsky, J. E. and Tipton, E. (2018). Small-sample methods for cluster-robust "
        "variance estimation and hypothesis testing in fixed effects models. Journal of Business "
        "and Economic Statistics, 36, 672-683."
    )
    BRUNNER = (
        "Brunner, E., Domhof, S. and Langer, F. (2002). Nonparametric Analysis of Longitudinal "
        "Data in Factorial Experiments. Wiley."
    )
    LIANG_ZEGER = (
        "Liang, K.-Y. and Zeger, S. L. (1986). Longitudinal data analysis using generalized linear "
        "models. Biometrika, 73, 13-22."
    )
    HOLM = (
        "Holm, S. (1979). A simple sequentially rejective multiple test procedure. Scandinavian "
        "Journal of Statistics, 6, 65-70."
    )
    DUNNETT = (
        "Dunnett, C. W. (1955). A multiple comparison procedure for comparing several treatments "
        "with a control. Journal of the American Statistical Association, 50, 1096-1121."
    )
    BENJAMINI_HOCHBERG = (
        "Benjamini, Y. and Hochberg, Y. (1995). Controlling the false discovery rate: a practical "
        "and powerful approach to multiple testing. Journal of the Royal Statistical Society, "
        "Series B, 57, 289-300."
    )
    HEDGES = (
        "Hedges, L. V. (1981). Distribution theory for Glass's estimator of effect size and "
        "related estimators. Journal of Educational Statistics, 6, 107-128."
    )
