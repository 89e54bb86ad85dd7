# Writes r_comparisons.json, for test_r_comparisons.py. Run it in this folder.
library(effectsize)
library(emmeans)
library(jsonlite)
library(lme4)

rats <- subset(read.csv("rats.csv"), day %in% c(1, 8, 22, 64))
rats <- transform(rats, diet = factor(diet), day = factor(day))
cell <- function(diet, day) rats$weight[rats$diet == diet & rats$day == day]

# g, and the limits that are not shrunk with it.
size <- function(of, ...) {
  c(of(..., adjust = TRUE)[[1]], unlist(of(..., adjust = FALSE)[c("CI_low", "CI_high")]))
}
between <- function(scale) {
  cells <- expand.grid(diet = 2:3, day = levels(rats$day))
  t(mapply(function(diet, day) {
    x <- scale(cell(diet, day))
    y <- scale(cell(1, day))
    c(hedges_g(x, y, pooled_sd = FALSE)$Hedges_g, size(cohens_d, x, y, pooled_sd = FALSE)[2:3])
  }, cells$diet, cells$day))
}
within <- sapply(1:3, function(diet) {
  repeated_measures_d(cell(diet, 64), cell(diet, 1), method = "av", adjust = TRUE)[[1]]
})
one <- t(sapply(1:3, function(diet) size(cohens_d, cell(diet, 1), mu = 300)))

gaps <- rats[-c(3, 10, 40), ]
plain <- emmeans(lmer(weight ~ diet * day + (1 | rat), gaps), c("diet", "day"))
logs <- emmeans(lmer(log(weight) ~ diet * day + (1 | rat), gaps), c("diet", "day"))
figures <- function(grid, adjust, ...) {
  own <- summary(grid, by = NULL, adjust = adjust, infer = TRUE, type = "response", ...)
  own <- as.data.frame(own)
  estimate <- own[[attr(own, "estName")]]
  unname(cbind(estimate, own$lower.CL, own$upper.CL, own$t.ratio, own$p.value))
}

write_json(list(
  versions = sapply(c("effectsize", "emmeans"), function(p) format(packageVersion(p)),
    simplify = FALSE
  ),
  between = list(plain = between(identity), logs = between(log)), within = within, one = one,
  interaction = lapply(list(plain = plain, logs = logs), function(grid) {
    figures(contrast(grid, interaction = "trt.vs.ctrl"), "holm")
  }),
  null = list(plain = figures(plain, "holm", null = 500), logs = figures(logs, "holm", null = log(500))),
  fdr = figures(contrast(plain, "consec", by = "diet"), "fdr")
), "r_comparisons.json", digits = 9, auto_unbox = TRUE)
