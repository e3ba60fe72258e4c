# The doubly robust effect on the chance of the event, with influence-function standard errors.
# It assumes independent censoring, so it gives what we give at tau = 0.
# Usage: Rscript bounds_ate.R data.csv TIME STATUS TREATMENT COVARIATE... [--known-nuisance]
# Status 1 is the event. With ate's default errors, only the horizon is asked for: even that takes
# gigabytes. --known-nuisance leaves out the models' own influence, as our errors do. That is ate's
# quickest way, and is run on all 19 of our default times.
suppressPackageStartupMessages({
  library(survival)
  library(riskRegression)
})
is_quick <- "--known-nuisance" %in% commandArgs(TRUE)
arguments <- setdiff(commandArgs(TRUE), "--known-nuisance")
data <- read.csv(arguments[1])[arguments[-1]]
names(data)[1:3] <- c("time", "event", "treated")
data$event <- as.integer(data$event == 1)
data$treated <- factor(data$treated)
covariates <- names(data)[-(1:3)]
horizon <- min(tapply(data$time, data$treated, quantile, 0.9))

hazard <- function(outcome) {
  model <- reformulate(c("treated", covariates), outcome)
  eval(bquote(coxph(.(model), data = data, x = TRUE, y = TRUE)))
}
fit <- ate(
  event = hazard("Surv(time, event)"),
  censor = hazard("Surv(time, event == 0)"),
  treatment = eval(bquote(glm(.(reformulate(covariates, "treated")), binomial, data))),
  data = data, times = if (is_quick) (2:20) * horizon / 20 else horizon,
  estimator = "AIPTW", se = TRUE, known.nuisance = is_quick, verbose = FALSE
)
print(fit$diffRisk[, c("time", "estimate", "se")])
