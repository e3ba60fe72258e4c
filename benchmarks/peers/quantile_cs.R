# Portnoy's censored quantile regression, which assumes independent censoring.
# Usage: Rscript quantile_cs.R infarction.csv
suppressMessages({
  library(survival)
  library(quantreg)
})
set.seed(1)
data <- read.csv(commandArgs(TRUE)[1])
fit <- crq(Surv(log(time), event) ~ age + female, data = data, method = "Portnoy")
print(summary(fit, taus = c(0.25, 0.5), R = 999))
