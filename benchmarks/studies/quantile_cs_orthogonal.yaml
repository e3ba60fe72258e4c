# Coverage of each coefficient's interval at the median. Tau is fixed at its true value, which is
# the hardest case.
method: quantile_cs
copula: {family: clayton, tau: 0.4}
tuning: {estimator: orthogonal}
study:
  design: orthogonal_mixed
  n: 1000
  replications: 1000
  scenarios:
    mixed: {study.design: orthogonal_mixed}
    steep: {study.design: orthogonal_steep}
    hetero: {study.design: orthogonal_hetero}
    local: {study.design: orthogonal_local}
    clusters: {study.design: orthogonal_clusters}
    weights: {study.design: orthogonal_weights}
