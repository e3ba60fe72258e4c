# The published procedure on the paper's designs, with 20% and 40% of durations censored.
method: iv_cox
tuning: {variant: paper, u_max_checks: []}
inference: {resamples: 50}
study:
  design: beta
  n: 1000
  replications: 500
  scenarios:
    beta_20: {study.design: beta}
    beta_40: {study.design: beta, study.parameters.censoring_rate: 0.87}
    uniform_20: {study.design: uniform}
    uniform_40: {study.design: uniform, study.parameters.censoring_rate: 0.82}
    bernoulli_20: {study.design: bernoulli}
    bernoulli_40: {study.design: bernoulli, study.parameters.censoring_rate: 1.15}
