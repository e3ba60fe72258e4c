# Covariates: the size and power of the fit test, and the two rules for p_max.
method: dynamic_iv
tuning: {common_shape: true, treatment_times: [0], horizon: 36, quantiles: [0.25], curve_points: 2}
inference: {resamples: 0}
study:
  design: adjusted
  n: 200
  replications: 500
  scenarios:
    true_200: {}
    true_1000: {study.n: 1000}
    true_200_by_row: {tuning.p_max_rule: by_row}
    true_1000_by_row:
      {study.n: 1000, tuning.p_max_rule: by_row, inference.resamples: 79, study.replications: 300}
    exponential_200:
      {tuning.family: exponential, tuning.common_shape: false, study.replications: 100}
    lognormal_1000_by_row:
      {study.n: 1000, tuning.family: lognormal, tuning.p_max_rule: by_row, study.replications: 100}
    curved_1000_by_row:
      study.n: 1000
      study.parameters.curvature: 0.3
      tuning.p_max_rule: by_row
      study.replications: 100
    exponential_500_one_covariate:
      study.design: switching
      study.n: 500
      tuning.family: exponential
      tuning.common_shape: false
      inference.resamples: 39
      study.replications: 100
