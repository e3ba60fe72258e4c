# Size (alpha = 0) and power of the published exogeneity test, with a full bootstrap per sample.
method: exogeneity
inference: {resamples: 99}
tuning: {variant: paper, curve_points: 10}
study:
  design: training
  n: 1000
  replications: 500
  scenarios:
    size_a: {study.replications: 2000}
    size_b: {study.replications: 1000, tuning.scheme: b}
    size_fixed_end: {study.parameters.end: 40}
    power_alpha2: {study.parameters.alpha: 2}
    power_alpha3: {study.parameters.alpha: 3}
    power_alpha3_fixed_end: {study.parameters: {alpha: 3, end: 40}}
