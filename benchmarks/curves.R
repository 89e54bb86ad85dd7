# nlsList on simulated curves, for curves.py. Argument: the folder with points.csv.
suppressMessages(library(nlme))
folder <- commandArgs(TRUE)[1]
points <- transform(read.csv(file.path(folder, "points.csv")), id = factor(id), u = log10(dose))
seconds <- system.time(
  fits <- suppressWarnings(nlsList(y ~ SSfpl(u, A, B, xmid, scal) | id, points))
)[["elapsed"]]
found <- t(sapply(fits, function(fit) {
  if (is.null(fit)) c(NA, NA) else c(deviance(fit), coef(fit)[["xmid"]])
}))
write.csv(data.frame(rss = found[, 1], log_ec50 = found[, 2]), file.path(folder, "fits.csv"))
cat(seconds, format(packageVersion("nlme")))
