# Designs meant to strain the orthogonal estimator: a wrong working model, and short follow-up.
method: quantile_cs
copula: {family: clayton, tau: 0.4}
tuning: {estimator: orthogonal}
study:
  design: orthogonal_mixed
  n: 1000
  replications: 1000
  scenarios:
    bent: {study.design: orthogonal_bent}
    short: {study.design: orthogonal_short}
    cell: {study.design: orthogonal_cell}
