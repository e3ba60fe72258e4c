# The orthogonal estimator in the cohort, by the numbers of rows and of covariates.
method: bounds
copula: {family: clayton, tau: 0.4}
tuning:
  estimator: orthogonal
  horizon: 3
  times: [0.5, 1, 1.5, 2, 2.5, 3]
  quantiles: [0.15, 0.3]
  tau_step: 1     # the sensitivity table is not scored, and the breakdown tau needs no fine grid
inference: {resamples: 499}
study:
  design: cohort
  n: 1000
  replications: 1000
  scenarios:
    small: {study.n: 300}
    large: {study.n: 5000}
    20_covariates: {study.design: cohort_20}
    50_covariates: {study.design: cohort_50, study.n: 2000}
