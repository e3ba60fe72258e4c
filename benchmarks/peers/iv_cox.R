# The naive Cox model with a pairs bootstrap. Usage: Rscript iv_cox.R illinois.csv
library(survival)
set.seed(1)
data <- read.csv(commandArgs(TRUE)[1])[c("weeks", "event", "treatment", "age")]
data$treatment <- relevel(factor(data$treatment), "none")
fit <- function(rows) coef(coxph(Surv(weeks, event) ~ treatment + age, data = rows))
draws <- replicate(500, fit(data[sample.int(nrow(data), replace = TRUE), ]))
print(cbind(estimate = fit(data), std_error = apply(draws, 1, sd)))
