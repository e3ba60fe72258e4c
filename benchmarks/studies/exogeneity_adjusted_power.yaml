# Power of the adjusted exogeneity test beside the test in cells, on the same samples.
method: exogeneity
inference: {resamples: 199}
tuning: {estimator: adjusted}
study:
  design: adjusted_paper
  n: 1000
  replications: 200
  parameters: {alpha: 2}
  scenarios:
    paper:
    paper_cells: {tuning.estimator: cells}
    one: {study.design: adjusted_one}
    one_cells: {study.design: adjusted_one, tuning.estimator: cells}
    outcome: {study.design: adjusted_outcome, study.replications: 100}
    outcome_cells: {study.design: adjusted_outcome, tuning.estimator: cells, study.replications: 100}
    ten: {study.design: adjusted_ten}
    cox: {study.design: adjusted_cox}
    continuous: {study.design: adjusted_continuous}
