# Power of the adjusted exogeneity test beside the test in cells, on the same samples.
method: exogeneity
inference: {resamples: 99}
tuning: {estimator: adjusted}
study:
  design: adjusted_paper
  n: 1000
  replications: 100
  parameters: {alpha: 2}
  scenarios:
    paper:
    paper_cells: {tuning.estimator: cells}
    one: {study.design: adjusted_one}
    one_cells: {study.design: adjusted_one, tuning.estimator: cells}
    ten: {study.design: adjusted_ten}
    continuous: {study.design: adjusted_continuous}
    two_cells_alpha4:
      {study.design: adjusted_outcome, tuning.estimator: cells, study.parameters.alpha: 4, study.replications: 50}
    two_cells_alpha-4:
      {study.design: adjusted_outcome, tuning.estimator: cells, study.parameters.alpha: -4, study.replications: 50}
