# Bias, spread and coverage of the recommended variant. The true log hazard ratio is 0.7.
method: iv_cox
tuning: {u_max_checks: []}
inference: {resamples: 99}
study:
  design: beta
  n: 1000
  replications: 500
  scenarios:
    # The paper's designs, with 20% and 40% of durations censored.
    beta_20: {study.design: beta}
    beta_40: {study.design: beta, study.parameters.censoring_rate: 0.87}
    uniform_20: {study.design: uniform}
    uniform_40: {study.design: uniform, study.parameters.censoring_rate: 0.82}
    bernoulli_20: {study.design: bernoulli}
    bernoulli_40: {study.design: bernoulli, study.parameters.censoring_rate: 1.15}
    beta_20_n500: {study.design: beta, study.n: 500, inference.resamples: 0}
    uniform_20_n500: {study.design: uniform, study.n: 500, inference.resamples: 0}
    bernoulli_20_n500: {study.design: bernoulli, study.n: 500, inference.resamples: 0}
    # The general solver.
    two_sided: {study.design: two_sided}
    over_id: {study.design: over_id}
    three_level: {study.design: three_level}
    # Harder cases.
    mixed: {study.design: mixed}
    strong_x: {study.design: strong_x}
    no_effect: {study.design: uniform, study.parameters.effect: 0}
    short_follow_up: {study.design: uniform, study.parameters.follow_up: 0.5}
    weak_instrument: {study.design: two_sided, study.parameters.strength: 0.25}
