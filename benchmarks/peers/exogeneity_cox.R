# The adjusted exogeneity statistic from coxph and lm, with its null distribution from a bootstrap.
# With 0 resamples it fits once, which gives the statistic but no p-value.
# Usage: Rscript exogeneity_cox.R jtpa.csv [RESAMPLES]
library(survival)
library(splines)
set.seed(1)
arguments <- commandArgs(TRUE)
resamples <- if (length(arguments) > 1) as.integer(arguments[2]) else 999
data <- read.csv(arguments[1])
knots <- quantile(data$age, c(0.05, 0.35, 0.65, 0.95), type = 1)
age <- ns(data$age, knots = knots[2:3], Boundary.knots = knots[c(1, 4)])
basis <- cbind(age, as.matrix(data[c("male", "white", "married", "children", "hsged")]))
limits <- -log(1 - c(1:9 / 10, 0.99))

one_level <- function(rows) {
  x <- basis[rows, ]
  days <- data$days[rows]
  event <- data$event[rows]
  left <- lm.fit(cbind(1, x), data$assigned[rows])$residuals
  cox <- coxph(Surv(days, event) ~ x, ties = "breslow")
  risk <- exp(cox$linear.predictors)
  times <- sort(unique(days))
  own <- match(days, times)
  hazard <- cumsum(rowsum(event, own) / rev(cumsum(rev(rowsum(risk, own)))))
  sums <- vapply(limits, function(limit) {
    last <- findInterval(limit / risk, hazard, left.open = TRUE) + 1
    sum(left * (event * (own <= last) - risk * hazard[pmin(own, last)]))
  }, 0)
  c(sums, sum(left^2))
}
path <- function(rows) {
  total <- rowSums(sapply(split(rows, data$trained[rows]), one_level))
  total[1:10] / sqrt(total[11])
}

observed <- path(seq_len(nrow(data)))
draws <- vapply(seq_len(resamples), function(draw) {
  mean((path(sample.int(nrow(data), replace = TRUE)) - observed)^2)
}, 0)
cvm <- mean(observed^2)
print(c(ks = max(abs(observed)), cvm = cvm, p_value = (1 + sum(draws >= cvm)) / (1 + resamples)))
