# The Anderson-Rubin set. strength is the share of rows on which the instrument acts.
method: iv_cox
tuning: {estimator: moments}
inference: {resamples: 0}
study:
  design: two_sided
  n: 1000
  replications: 1000
  scenarios:
    f_near_3: {study.parameters.strength: 0.065}
    moves_15: {study.parameters.strength: 0.15}
    over_id_weak: {study.design: over_id, study.parameters.strength: 0.15, study.replications: 200}
    strong: {study.replications: 200}
