# The published procedure on the design of Xu (2022), section 6.
method: bounds
copula: {family: gumbel, tau: [0, 0.5]}
tuning:
  variant: paper
  tau_step: 1     # the sensitivity table is not scored
inference: {resamples: 199}
study:
  design: paper
  n: 1000
  replications: 500
  scenarios:
    published_grid:   # Table 1(d); most of this grid lies beyond the control arm's follow-up
      tuning.horizon: 9
      tuning.times: [0.2, 0.4, 0.6, 0.8, 1, 1.2, 1.4, 1.6, 1.8, 2, 2.2, 2.4, 2.6, 2.8, 3, 3.2, 3.4,
                     3.6, 3.8, 4, 4.2, 4.4, 4.6, 4.8, 5, 5.2, 5.4, 5.6, 5.8, 6, 6.2, 6.4, 6.6, 6.8,
                     7, 7.2, 7.4, 7.6, 7.8, 8]
      tuning.quantiles: [0.2, 0.22, 0.24, 0.26, 0.28, 0.3, 0.32, 0.34, 0.36, 0.38, 0.4, 0.42, 0.44,
                         0.46, 0.48, 0.5, 0.52, 0.54, 0.56, 0.58, 0.6, 0.62, 0.64, 0.66, 0.68, 0.7,
                         0.72, 0.74, 0.76, 0.78, 0.8]
    within_the_data:
      tuning.horizon: 1.5
      tuning.multipliers: mammen
      study.replications: 250
