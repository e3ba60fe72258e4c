# The orthogonal estimator, told the true tau, in a cohort with confounding and an end of study.
method: bounds
copula: {family: clayton, tau: 0.4}
tuning:
  estimator: orthogonal
  horizon: 3
  times: [0.5, 1, 1.5, 2, 2.5, 3]
  quantiles: [0.15, 0.3]
  tau_step: 1     # the sensitivity table is not scored, and the breakdown tau needs no fine grid
inference: {resamples: 499}
study:
  design: cohort
  n: 1000
  replications: 1000
  scenarios:
    randomised: {study.parameters.confounding: 0}
    confounded:
    strong_covariates: {study.parameters.strength: 1.6}
    bent: {study.parameters.bend: 0.35}
    interaction_left_out: {study.parameters.interaction: 0.5}
    no_effect:    # the size of the tests, on the default times
      study.parameters.effect: 0
      tuning.times: auto
      tuning.quantiles: [0.2, 0.25, 0.3, 0.35, 0.4]
