# The orthogonal estimator in the cohort: populations, clusters, weights and a third arm.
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
    poor_overlap: {study.parameters.confounding: 2}
    overlap_population: {study.parameters.confounding: 2, tuning.population: overlap}
    treated_population: {tuning.population: treated}
    clusters: {study.design: cohort_clusters}
    weights: {study.design: cohort_weights, study.n: 2000}
    three_arms: {study.design: cohort_three_arms}
