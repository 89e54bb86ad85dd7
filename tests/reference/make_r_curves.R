# Simulated curves with nls's figures. Run from the project's root; writes r_curves.json.
library(jsonlite)
set.seed(1)
exact <- nls.control(tol = 1e-6, maxiter = 200, nDcentral = TRUE)
one <- function(x, mean, sd, formula, start, scale = identity) {
  lapply(1:3, function(subject) {
    points <- data.frame(x = x, y = signif(scale(rnorm(length(x), mean, sd)), 5))
    found <- summary(if (is.null(start)) nls(formula, points, control = exact)
                     else nls(formula, points, start, exact))
    column <- function(j) setNames(as.list(coef(found)[, j]), rownames(coef(found)))
    list(x = x, y = points$y, estimate = column(1), std_err = column(2), residual_sd = found$sigma)
  })
}
doses <- rep(10^seq(-9, -5, 0.5), each = 2)
days <- c(0, 3, 7, 10, 14, 18, 21, 28)
amounts <- c(0, 5, 10, 25, 50, 100, 250)
hill <- y ~ bottom + (top - bottom) / (1 + 10^(hill * (log_ec50 - log10(x))))
cases <- list(
  list(curve = "dose_response", subjects = one(
    doses, 5 + 95 / (1 + 1e-7 / doses), 4, hill, c(bottom = 5, top = 100, log_ec50 = -7, hill = 1))),
  list(curve = "dose_response", subjects = one(
    c(0, doses), 100 / (1 + (c(0, doses) / 3e-7)^1.3), 4, hill,
    c(bottom = 1, top = 100, log_ec50 = -6.5, hill = -1.3))),
  list(curve = "dose_response", fixed = list(bottom = 0, hill = 1), subjects = one(
    doses, 80 / (1 + 1e-6 / doses), 4, y ~ top / (1 + 10^(log_ec50 - log10(x))),
    c(top = 80, log_ec50 = -6))),
  list(curve = "logistic", subjects = one(
    days, 20 + 200 / (1 + exp((13 - days) / 3)), 4,
    y ~ bottom + (top - bottom) / (1 + exp((midpoint - x) / scale)),
    c(bottom = 20, top = 220, midpoint = 13, scale = 3))),
  list(curve = "michaelis_menten", subjects = one(
    amounts, 40 * amounts / (30 + amounts), 1, y ~ vmax * x / (km + x), c(vmax = 40, km = 30))),
  list(curve = "exponential", subjects = one(
    days, 4 + 0.12 * days, 0.1, log(y) ~ log(initial) + rate * x, c(initial = 50, rate = 0.1), exp)),
  list(curve = "exponential", fixed = list(initial = 100), subjects = one(
    days, log(100) - 0.1 * days, 0.1, log(y) ~ log(100) + rate * x, c(rate = -0.1), exp))
)
# SSasymp has the logarithm of the rate, so the rate's error is by the delta method.
asymptotic <- function(x, mean, sd) {
  list(curve = "plateau", subjects = lapply(
    one(x, mean, sd, y ~ SSasymp(x, plateau, initial, rate), NULL), function(subject) {
      subject$estimate$rate <- exp(subject$estimate$rate)
      subject$std_err$rate <- subject$std_err$rate * subject$estimate$rate
      subject
    }))
}
cases <- c(cases, list(
  asymptotic(days, 20 + 80 * exp(-0.2 * days), 2),
  asymptotic(days + 2, 60 - 50 * exp(-0.12 * (days + 2)), 1),
  list(curve = "plateau", fixed = list(initial = 0), subjects = one(
    days, 60 * (1 - exp(-0.15 * days)), 2, y ~ plateau * (1 - exp(-rate * x)),
    c(plateau = 60, rate = 0.15)))
))
write_json(list(r_version = R.version.string, cases = cases), "tests/reference/r_curves.json",
           auto_unbox = TRUE, digits = 12)
