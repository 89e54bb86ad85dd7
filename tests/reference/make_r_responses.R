# Writes r_responses.json: simulated titres, counts and successes, with survreg's and glm's figures.
suppressMessages({
  library(survival)
  library(jsonlite)
})
set.seed(1)

rows <- expand.grid(t = 0:2, id = 1:14)
rows$arm <- ifelse(rows$id > 6, "B", "A")
rows$x <- round(rnorm(14), 2)[rows$id]
latent <- rnorm(14, 0, 0.4)[rows$id] + 0.3 * rows$x - 0.4 * rows$t * (rows$arm == "B")
rows$titre <- round(exp(4 + latent + rnorm(42, 0, 0.7)), 1)
rows$count <- rpois(42, exp(2 + latent))
rows$trials <- sample(4:9, 42, TRUE)
rows$successes <- rbinom(42, rows$trials, plogis(latent))
rows <- rows[-c(5, 20, 32), ]

censored <- function(lower, upper) {
  from <- ifelse(rows$titre <= lower, NA, log(pmin(rows$titre, upper)))
  to <- ifelse(rows$titre >= upper, NA, log(pmax(rows$titre, lower)))
  fit <- survreg(Surv(from, to, type = "interval2") ~ arm * factor(t) + x, rows, dist = "gaussian")
  list(coef = as.list(coef(fit)), sd = fit$scale)
}
tight <- glm.control(epsilon = 1e-12)
write_json(list(
  R = R.version.string, survival = as.character(packageVersion("survival")), data = rows,
  lower = censored(30, Inf), upper = censored(0, 90), both = censored(30, 90),
  counts = list(coef = as.list(coef(glm(count ~ arm * factor(t), poisson, rows, control = tight)))),
  proportions = list(coef = as.list(coef(glm(
    cbind(successes, trials - successes) ~ arm * factor(t) + x, binomial, rows, control = tight
  ))))
), "r_responses.json", auto_unbox = TRUE, digits = 10, dataframe = "columns")
