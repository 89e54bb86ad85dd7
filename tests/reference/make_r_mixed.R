# Writes r_mixed.json: simulated data, and what lme4, lmerTest, pbkrtest and nlme make of them.
# Run it in this folder with Rscript.
suppressMessages({
  library(lmerTest)
  library(nlme)
  library(jsonlite)
})
set.seed(2026)

d <- expand.grid(day = 1:4, well = 1:3, donor = 1:9)
d$drug <- c("a", "b", "c")[d$well]
d$x <- round(runif(nrow(d), 1, 9), 2)
d$w <- round(runif(nrow(d), 0.4, 2.5), 2)
serial <- replicate(27, arima.sim(list(ar = 0.55), 4))
plate <- (d$donor - 1) * 3 + d$well
d$y <- round(
  10 + 0.4 * d$day * d$well + rnorm(9, 0, 2)[d$donor] + rnorm(9, 0, 0.5)[d$donor] * d$x +
    rnorm(27, 0, 1.8)[plate] + c(serial) * c(0.7, 1, 1.4)[d$well], 3
)
d <- d[-sample(nrow(d), 11), ]

tight <- lmerControl(optimizer = "bobyqa", optCtrl = list(rhoend = 1e-11))
by_lmer <- function(formula, weighted = FALSE) {
  d$weight <- if (weighted) d$w else 1
  environment(formula) <- environment()
  fit <- lmer(formula, d, weights = weight, control = tight)
  effects <- as.data.frame(ranef(fit, condVar = TRUE))
  out <- list(
    minus2_reml = REMLcrit(fit), variances = sort(as.data.frame(VarCorr(fit))$vcov),
    coef = sort(fixef(fit)), se = sort(sqrt(diag(as.matrix(vcov(fit))))),
    satterthwaite_df = sort(coef(summary(fit))[, "df"]),
    fitted = unname(fitted(fit)), blup = sort(effects$condval), blup_sd = sort(effects$condsd)
  )
  # pbkrtest takes no weights, and does not hold a parameter on its boundary.
  if (!weighted && !isSingular(fit))
    out$kr <- unname(as.matrix(anova(fit, ddf = "Kenward-Roger")[, c(5, 3, 4)]))
  out
}

by_nlme <- function(fit, parameters) {
  list(
    minus2_reml = -2 * c(logLik(fit)), parameters = unname(parameters),
    coef = sort(coef(summary(fit))[, 1]), se = sort(coef(summary(fit))[, 2])
  )
}
natural <- function(part) coef(part, unconstrained = FALSE)
control <- lmeControl(msTol = 1e-14, tolerance = 1e-12, msMaxIter = 500, niterEM = 200)
ar <- lme(y ~ drug * day, d, correlation = corAR1(form = ~ day | donor / well), control = control,
          random = list(donor = ~1, well = ~1))
ident <- lme(y ~ drug * day, d, random = ~ 1 | donor / well, weights = varIdent(form = ~ 1 | drug),
             control = control)
d$plate <- paste(d$donor, d$well)
power <- gls(y ~ drug * day, d, corAR1(form = ~ day | plate), varPower(form = ~x))
ratios <- coef(ident$modelStruct$varStruct, unconstrained = FALSE, allCoef = TRUE)[c("a", "b", "c")]
groups <- function(fit) as.numeric(VarCorr(fit)[c(2, 4), 1])

# Two levels of a Kronecker factor are one more distance in nlme's exponential correlation.
two <- subset(d, well < 3)
kron_at <- function(log_gap) {
  two$gap <- exp(log_gap) * two$well
  gls(y ~ drug * day, two, corExp(2, form = ~ day + gap | donor, metric = "manhattan"),
      varIdent(form = ~ 1 | drug))
}
log_gap <- optimize(function(g) -logLik(kron_at(g)), c(-3, 3), tol = 1e-7)$minimum
kron <- kron_at(log_gap)

# A random spline, by its design, on the rats' unevenly spaced days.
rats <- read.csv("rats.csv")
knots <- sort(unique(rats$day))
h <- diff(knots)
q <- t(diff(diff(diag(length(knots))) / h))
r <- diag(h[-1] + h[-length(h)]) / 3
r[abs(row(r) - col(r)) == 1] <- rep(h[2:(length(h) - 1)] / 6, each = 2)
rats$z <- (q %*% solve(crossprod(q)) %*% t(chol(r)))[match(rats$day, knots), ]
spline <- lme(weight ~ factor(diet) * day, rats, control = control,
              random = list(rat = pdBlocked(list(pdSymm(~day), pdIdent(~ z - 1)))))

write_json(list(
  versions = sapply(c("lme4", "lmerTest", "pbkrtest", "nlme"), function(p) format(packageVersion(p)),
                    simplify = FALSE),
  data = as.list(d[, c("donor", "well", "day", "drug", "x", "w", "y")]),
  lmer = list(
    "y ~ drug * day + (1 | donor/well)" = by_lmer(y ~ drug * day + (1 | donor / well)),
    "y ~ drug + x + (x | donor)" = by_lmer(y ~ drug + x + (x | donor)),
    "y ~ drug + x + (x || donor) + (1 | donor:well)" =
      by_lmer(y ~ drug + x + (x || donor) + (1 | donor:well)),
    "y ~ drug + day + (0 + drug | donor)" = by_lmer(y ~ drug + day + (0 + drug | donor))
  ),
  weighted = by_lmer(y ~ drug + x + (x | donor) + (1 | donor:well), TRUE),
  ar1 = by_nlme(ar, c(groups(ar), natural(ar$modelStruct$corStruct), ar$sigma^2)),
  by_drug = by_nlme(ident, c(groups(ident), (ident$sigma * ratios[1])^2, 2 * log(ratios[-1] / ratios[1]))),
  power = by_nlme(power, c(natural(power$modelStruct$corStruct), power$sigma^2,
                           2 * natural(power$modelStruct$varStruct))),
  spline = by_nlme(spline, c(getVarCov(spline)[cbind(c(1, 2, 2, 3), c(1, 1, 2, 3))], spline$sigma^2)),
  kronecker = by_nlme(kron, exp(-1 / natural(kron$modelStruct$corStruct)))
), "r_mixed.json", digits = 9, auto_unbox = TRUE)
