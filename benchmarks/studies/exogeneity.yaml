# Size (alpha = 0) and power of the recommended exogeneity test.
method: exogeneity
inference: {resamples: 99}
tuning: {curve_points: 10}
study:
  design: training
  n: 1000
  replications: 2000
  scenarios:
    size:
    size_weekly: {study.parameters.weekly: 1}
    size_fixed_end: {study.parameters.end: 40}
    size_weekly_fixed_end: {study.parameters.weekly: 1, study.parameters.end: 42}
    size_heavy_censoring: {study.parameters.lambda: -3.8}
    size_n100: {study.n: 100}
    size_10_bins: {study.design: continuous, study.replications: 500}
    size_2_bins: {study.design: continuous, study.replications: 500, tuning.bins: 2}
    size_dependent_censoring:
      study.n: 500
      study.replications: 500
      study.parameters: {tau: 0.5, lambda: -5.1}
      copula: {tau: 0.5}
    censoring_differs: {study.parameters: {censor_w: 1, lambda: -5.1}, study.replications: 500}
    power_alpha2: {study.parameters.alpha: 2, study.replications: 500}
    power_alpha3: {study.parameters.alpha: 3, study.replications: 500}
    power_alpha3_fixed_end: {study.parameters: {alpha: 3, end: 40}, study.replications: 500}
