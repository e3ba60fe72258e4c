# How often omitted_term fires, and whether its remedy removes the bias. A scenario that another
# study also has draws the first of that study's data sets.
method: quantile_cs
copula: {family: clayton, tau: 0.4}
tuning: {estimator: orthogonal}
study:
  design: orthogonal_bent
  n: 1000
  replications: 60
  scenarios:
    bent: {study.replications: 100}
    bent_medium: {study.n: 3000, study.replications: 100}
    bent_large: {study.n: 10000, study.replications: 150}
    bent_mended:
      study.n: 10000
      study.replications: 150
      data.splines: [x1]
      data.interactions: [[x1, x2]]
    bent_independent: {study.n: 10000, study.parameters: {tau: 0}, copula.tau: 0, study.replications: 40}
    mixed: {study.design: orthogonal_mixed}
    steep: {study.design: orthogonal_steep}
    hetero: {study.design: orthogonal_hetero}
    local: {study.design: orthogonal_local}
    clusters: {study.design: orthogonal_clusters}
    weights: {study.design: orthogonal_weights}
    short: {study.design: orthogonal_short}
    cell: {study.design: orthogonal_cell}
    skewed: {study.design: orthogonal_skewed, tuning.quantiles: [0.25]}
    covariates_20: {study.design: orthogonal_20}
    steep_large: {study.design: orthogonal_steep, study.n: 10000, study.replications: 20}
