# Size of the adjusted exogeneity test where its assumptions or its sample fail, and its warnings.
method: exogeneity
tuning: {estimator: adjusted}
study:
  design: adjusted_both
  n: 1000
  replications: 300
  scenarios:
    both: {study.replications: 1000}
    both_with_interaction: {data.interactions: [[x1, x2]]}
    one_censoring_differs: {study.design: adjusted_one, study.parameters.censor_w: 1}
    outcome_censoring_differs: {study.design: adjusted_outcome, study.parameters.censor_w: 1}
    few_noncompliers: {study.design: adjusted_paper, study.parameters: {one_sided: 1, eta: 5, end: 10}}
    ten_clusters: {study.design: adjusted_clusters, study.parameters.clusters: 10}
    lopsided: {study.design: adjusted_lopsided}
    ten_small: {study.design: adjusted_ten, study.n: 150}
