# The strain study's frank design again, on more and other data sets.
method: iv_cox
tuning: {estimator: moments, anderson_rubin: false}
copula: {family: frank, tau: -0.3}
inference: {seed: 2}
study:
  design: frank
  n: 1000
  replications: 1000
  scenarios:
    frank_again: {}
