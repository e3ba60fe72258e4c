# The moments estimator on the paper's designs, and on two with more telling covariates.
method: iv_cox
tuning: {estimator: moments, anderson_rubin: false}
study:
  design: beta
  n: 1000
  replications: 1000
  scenarios:
    beta_20: {study.design: beta}
    beta_40: {study.design: beta, study.parameters.censoring_rate: 0.87}
    uniform_20: {study.design: uniform}
    uniform_40: {study.design: uniform, study.parameters.censoring_rate: 0.82}
    bernoulli_20: {study.design: bernoulli}
    bernoulli_40: {study.design: bernoulli, study.parameters.censoring_rate: 1.15}
    mixed: {study.design: mixed}
    strong_x: {study.design: strong_x}
