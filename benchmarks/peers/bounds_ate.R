# The doubly robust effect on the chance of the event, with influence-function standard errors.
# It assumes independent censoring, so it gives what we give at tau = 0, on our default times.
# Usage: Rscript bounds_ate.R data.csv TIME STATUS TREATMENT COVARIATE...   (status 1 is the event)
suppressPackageStartupMessages({
  library(survival)
  library(riskRegression)
})
arguments <- commandArgs(TRUE)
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
  data = data, times = (2:20) * horizon / 20, estimator = "AIPTW", verbose = FALSE,
  # As in our errors, the models' own influence is left out. That is also ate's quickest way.
  se = TRUE, known.nuisance = TRUE
)
print(fit$diffRisk[, c("time", "estimate", "se")])
