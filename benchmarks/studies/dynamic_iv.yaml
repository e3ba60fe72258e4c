# The recommended variant, on the paper's designs and on those for what goes beyond the paper.
method: dynamic_iv
tuning: {treatment_times: [0], horizon: 1, quantiles: [0.5], curve_points: 2}
inference: {resamples: 199}
study:
  design: weibull
  n: 1000
  replications: 500
  scenarios:
    weibull: {}
    weibull_uncensored: {study.parameters.censored: 0, study.replications: 300}
    weibull_3000: {study.n: 3000, study.replications: 300}
    weibull_weak:
      {study.n: 500, study.parameters.alpha: 0.75, study.parameters.beta: 0.5, study.replications: 300}
    weibull_follow_up_1: {study.parameters.alpha: 0.75, study.parameters.follow_up: 1}
    lognormal_3000:
      {study.design: lognormal, tuning.family: lognormal, study.n: 3000, study.replications: 300}
    loglogistic: {study.design: loglogistic, tuning.family: loglogistic, study.replications: 200}
    exponential: {study.design: exponential, tuning.family: exponential, study.replications: 200}
    piecewise:
      {study.design: piecewise, tuning.family: piecewise, tuning.cuts: [0.6], study.replications: 200}
    switching:
      {study.design: switching, tuning.common_shape: true, tuning.horizon: 36, study.replications: 300}
    switching_dropout_by_arm:
      study.design: switching
      study.parameters.dropout_ratio: 3
      tuning.common_shape: true
      tuning.horizon: 36
      tuning.censoring_weights: by_instrument
      study.replications: 300
    wrong_family: {tuning.family: exponential, study.replications: 100}
