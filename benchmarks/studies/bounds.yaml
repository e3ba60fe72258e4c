# The recommended bounds, on a grid that stays within the data.
method: bounds
copula: {family: gumbel, tau: [0, 0.5]}
tuning:
  horizon: 1.5
  tau_step: 1     # the sensitivity table is not scored, and the breakdown tau needs no fine grid
inference: {resamples: 499}
study:
  design: confounded
  n: 1000
  replications: 2000
  scenarios:
    paper:
      study.design: paper
      study.replications: 1000
      tuning.profiles: {middle: {x1: 0.5, x2: 0.5, x3: 1, x4: 0}}
    confounded:
    no_effect:    # the size of the tests, when the true tau is given
      study.parameters.hazard_ratio: 1
      study.parameters.tau: 0.3
      copula.tau: 0.3
      study.replications: 1000
    breakdown:    # the true breakdown tau is -log2(0.75) = 0.415
      study.parameters.hazard_ratio: 0.75
      study.replications: 1000
    small:
      study.design: paper
      study.n: 300
      study.replications: 250
    large:
      study.n: 4000
      study.replications: 120
    two_indices:  # the power of the test of index sufficiency
      study.parameters.interaction: 4
      study.n: 4000
      study.replications: 50
