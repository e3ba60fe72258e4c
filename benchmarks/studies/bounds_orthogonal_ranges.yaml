# The orthogonal estimator over a range of tau, on the data sets of bounds.yaml's `confounded`.
method: bounds
copula: {family: gumbel, tau: [0, 0.5]}
tuning: {estimator: orthogonal, horizon: 1.5, tau_step: 1}
inference: {resamples: 499}
study:
  design: confounded
  n: 1000
  replications: 1000
  scenarios:
    confounded:
      tuning.profiles: {middle: {x1: 0.5, x2: 0.5, x3: 1, x4: 0}}
