# Kaplan-Meier curves by cell on each resample: only the first step of the exogeneity test.
# Usage: Rscript exogeneity.R jtpa.csv
library(survival)
set.seed(1)
data <- read.csv(commandArgs(TRUE)[1])[c("days", "event", "hsged", "assigned", "trained")]
fit <- function(rows) {
  curves <- survfit(Surv(days, event) ~ hsged + assigned + trained, data = rows, se.fit = FALSE)
  min(curves$surv)
}
draws <- replicate(999, fit(data[sample.int(nrow(data), replace = TRUE), ]))
print(c(estimate = fit(data), std_error = sd(draws)))
