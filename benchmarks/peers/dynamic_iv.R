# A Cox model with treatment as a time-dependent covariate, resampling subjects.
# Usage: Rscript dynamic_iv.R data.csv TIME EVENT TREATMENT_TIME
library(survival)
set.seed(1)
arguments <- commandArgs(TRUE)
data <- setNames(read.csv(arguments[1])[arguments[-1]], c("time", "event", "start"))

fit <- function(rows) {
  switches <- !is.na(rows$start) & rows$start < rows$time
  from <- c(rep(0, nrow(rows)), rows$start[switches])
  to <- c(ifelse(switches, rows$start, rows$time), rows$time[switches])
  event <- c(rows$event * !switches, rows$event[switches])
  treated <- rep(0:1, c(nrow(rows), sum(switches)))
  coef(coxph(Surv(from, to, event) ~ treated, subset = from < to, timefix = FALSE))
}
draws <- replicate(500, fit(data[sample.int(nrow(data), replace = TRUE), ]))
print(c(estimate = fit(data), std_error = sd(draws)))
