# Size of the adjusted exogeneity test where at least one of its regressions is nearly right.
method: exogeneity
tuning: {estimator: adjusted}
study:
  design: adjusted_paper
  n: 1000
  replications: 1000
  scenarios:
    paper:
    one: {study.design: adjusted_one}
    bent: {study.design: adjusted_bent}
    ten: {study.design: adjusted_ten}
    cox: {study.design: adjusted_cox}
    outcome: {study.design: adjusted_outcome}
    continuous: {study.design: adjusted_continuous}
    weekly: {study.design: adjusted_weekly}
    clusters: {study.design: adjusted_clusters}
    weights: {study.design: adjusted_weights}
