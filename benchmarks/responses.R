# For responses_peers.py: the peers' Wald tests of arm by day, and glmmTMB's time with emmeans.
suppressMessages({
  library(lme4)
  library(glmmTMB)
  library(geepack)
  library(survival)
  library(emmeans)
})
folder <- commandArgs(TRUE)[1]
studies <- function(kind) split(read.csv(file.path(folder, kind)), ~study)
interaction_p <- function(estimates, covariance) {
  own <- grep(":", names(estimates))
  chi2 <- sum(estimates[own] * solve(as.matrix(covariance)[own, own], estimates[own]))
  pchisq(chi2, length(own), lower.tail = FALSE)
}
mixed <- function(fit) interaction_p(fixef(fit), vcov(fit))
tmb <- function(fit) interaction_p(fixef(fit)$cond, vcov(fit)$cond)
plain <- function(fit) interaction_p(coef(fit), vcov(fit))
peers <- list(
  limit = list(survreg = function(d) {
    plain(survreg(Surv(y, y > 0, type = "left") ~ arm * factor(t), d, dist = "gaussian", cluster = id))
  }),
  counts = list(
    glmer = function(d) mixed(glmer(y ~ arm * factor(t) + (1 | id), d, poisson)),
    glmmTMB = function(d) tmb(glmmTMB(y ~ arm * factor(t) + (1 | id), d, nbinom2)),
    geeglm = function(d) plain(geeglm(y ~ arm * factor(t), poisson, d, id = id))
  ),
  proportions = list(
    glmer = function(d) mixed(glmer(cbind(y, 10 - y) ~ arm * factor(t) + (1 | id), d, binomial)),
    glmmTMB = function(d) {
      tmb(glmmTMB(cbind(y, 10 - y) ~ arm * factor(t) + (1 | id), d, betabinomial))
    },
    geeglm = function(d) plain(geeglm(cbind(y, 10 - y) ~ arm * factor(t), binomial, d, id = id))
  )
)
attempt <- function(peer, d) tryCatch(suppressMessages(suppressWarnings(peer(d))), error = \(e) NA)

if (commandArgs(TRUE)[2] == "size") {
  for (kind in names(peers)) {
    for (name in names(peers[[kind]])) {
      p <- sapply(studies(kind), attempt, peer = peers[[kind]][[name]])
      cat(kind, name, sum(p < 0.05, na.rm = TRUE) / length(p), "\n")
    }
  }
} else {
  whole <- function(formula, d, family) {
    fit <- glmmTMB(formula, transform(d, t = factor(t)), family)
    means <- emmeans(fit, ~ arm | t, type = "response")
    list(joint_tests(fit), confint(means), confint(pairs(means)))
  }
  models <- list(
    limit = list(y ~ arm * t + (1 | id), gaussian),
    counts = list(y ~ arm * t + (1 | id), nbinom2),
    proportions = list(cbind(y, 10 - y) ~ arm * t + (1 | id), betabinomial)
  )
  for (kind in names(models)) {
    seconds <- sapply(studies(kind)[1:9], function(d) {
      system.time(attempt(\(d) whole(models[[kind]][[1]], d, models[[kind]][[2]]), d))[["elapsed"]]
    })
    cat(kind, median(seconds), "\n")
  }
}
