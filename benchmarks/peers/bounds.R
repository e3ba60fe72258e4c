# The restricted-mean effect standardised over a Cox model per arm, with a pairs bootstrap.
# Usage: Rscript bounds.R data.csv TIME EVENT TREATMENT COVARIATE...
library(survival)
set.seed(1)
arguments <- commandArgs(TRUE)
data <- read.csv(arguments[1])[arguments[-1]]
names(data)[1:3] <- c("time", "event", "treated")
covariates <- names(data)[-(1:3)]
model <- reformulate(covariates, "Surv(time, event)")
horizon <- min(tapply(data$time, data$treated, quantile, 0.9))
# A midpoint rule on 50 times, far quicker than a survfit curve for every row.
times <- (1:50 - 0.5) * horizon / 50

restricted_mean <- function(rows, arm) {
  fit <- coxph(model, data = rows[rows$treated == arm, ], model = TRUE)
  baseline <- survfit(fit, se.fit = FALSE)
  hazard <- c(0, baseline$cumhaz)[findInterval(times, baseline$time) + 1]
  risk <- exp(sweep(as.matrix(rows[covariates]), 2, fit$means) %*% coef(fit))
  horizon * mean(exp(-risk %*% t(hazard)))
}
effect <- function(rows) restricted_mean(rows, 1) - restricted_mean(rows, 0)
draws <- replicate(500, effect(data[sample.int(nrow(data), replace = TRUE), ]))
print(c(estimate = effect(data), std_error = sd(draws)))
