# Portnoy's censored quantile regression on infarction.csv, with bootstrap standard errors.
# Usage: Rscript crq.R infarction.csv > crq.csv     (stored with quantreg 5.94)
suppressMessages({
  library(survival)
  library(quantreg)
})
set.seed(1)
data <- read.csv(commandArgs(TRUE)[1])
portnoy <- function(rows) crq(Surv(log(time), event) ~ age + female, data = rows, method = "Portnoy")
quantiles <- c(0.1, 0.25, 0.4, 0.5)
draws <- replicate(200, coef(portnoy(data[sample(nrow(data), replace = TRUE), ]), quantiles))
write.csv(data.frame(
  quantile = rep(quantiles, each = 3),
  term = c("intercept", "age", "female"),
  estimate = signif(c(coef(portnoy(data), quantiles)), 6),
  std_error = signif(c(apply(draws, 1:2, sd, na.rm = TRUE)), 3)
), row.names = FALSE, quote = FALSE)
