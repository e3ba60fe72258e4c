# Percentile intervals beside the limits that invert the moments. weak_chi_square is set so high
# that every run computes both.
method: dynamic_iv
tuning:
  {weak_chi_square: 1000000, treatment_times: [0], horizon: 1, quantiles: [0.5], curve_points: 2}
inference: {resamples: 39}
study:
  design: weibull
  n: 500
  replications: 200
  parameters: {alpha: 0.75}
  scenarios:
    irrelevant: {study.parameters.beta: 0}
    weak: {study.parameters.beta: 0.5}
    weak_follow_up_1: {study.parameters.beta: 0.25, study.parameters.follow_up: 1}
    strong: {study.n: 1000, study.replications: 100}
    weak_lognormal:
      study.design: lognormal
      tuning.family: lognormal
      study.parameters.beta: 0.5
      study.replications: 100
