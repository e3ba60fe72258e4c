# The orthogonal estimator in the cohort, under other copulas.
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
    gumbel: {study.design: cohort_gumbel, copula.family: gumbel}
    frank: {study.design: cohort_frank, copula.family: frank}
    tau_0: {study.parameters.tau: 0, copula.tau: 0}
    tau_0_6: {study.parameters.tau: 0.6, copula.tau: 0.6}
