# Writes ate.csv. Run it in this folder: Rscript ate.R   (riskRegression 2022.11.28)
# cohort.csv came from:  censor-iv simulate bounds.cohort -n 1500 --seed 1 --digits 5
library(survival)
library(riskRegression)
data <- read.csv("cohort.csv")
data$event <- as.integer(data$status == 1)
data$treated <- factor(data$treated)
fit <- ate(
  event = coxph(Surv(years, event) ~ treated + x1 + x2 + x3 + x4 + x5, data, x = TRUE),
  censor = coxph(Surv(years, event == 0) ~ treated + x1 + x2 + x3 + x4 + x5, data, x = TRUE),
  treatment = glm(treated ~ x1 + x2 + x3 + x4 + x5, binomial, data),
  data = data, times = c(0.5, 1, 2, 3), estimator = "AIPTW", se = TRUE, verbose = FALSE
)
risks <- data.frame(of = fit$meanRisk$treatment, fit$meanRisk[, c("time", "estimate", "se")])
effects <- data.frame(of = "difference", fit$diffRisk[, c("time", "estimate", "se")])
write.csv(rbind(risks, effects), "ate.csv", row.names = FALSE)
