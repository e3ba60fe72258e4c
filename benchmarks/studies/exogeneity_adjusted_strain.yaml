# Size of the adjusted exogeneity test where its assumptions fail, and whether it warns.
method: exogeneity
inference: {resamples: 199}
tuning: {estimator: adjusted}
study:
  design: adjusted_both
  n: 500
  replications: 200
  scenarios:
    both: {study.replications: 1000}
    both_with_interaction: {data.interactions: [[x1, x2]]}
    outcome_censoring_differs: {study.design: adjusted_outcome, study.parameters.censor_w: 1}
