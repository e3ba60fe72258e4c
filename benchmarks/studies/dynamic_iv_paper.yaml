# The paper's step criterion on the paper's grid, which ends at the 0.975 quantile.
method: dynamic_iv
tuning:
  {variant: paper, p_max: 0.975, treatment_times: [0], horizon: 1, quantiles: [0.5], curve_points: 2}
inference: {resamples: 99}
study:
  design: weibull
  n: 1000
  replications: 300
  scenarios:
    weibull: {}
    lognormal: {study.design: lognormal, tuning.family: lognormal, study.replications: 100}
