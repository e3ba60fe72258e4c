# The moments estimator with noncompliance in both arms, and what real studies add to it.
method: iv_cox
tuning: {estimator: moments, anderson_rubin: false}
study:
  design: two_sided
  n: 1000
  replications: 1000
  scenarios:
    two_sided: {study.design: two_sided}
    score: {study.design: score}
    over_id: {study.design: over_id}
    clusters: {study.design: clusters}
    weights: {study.design: weights}
    follow_up_2: {study.parameters.follow_up: 2}
    three_periods: {study.parameters.period: 0.5, study.parameters.follow_up: 1.5}
    drop_out: {study.design: drop_out}
    clayton: {study.design: clayton, copula: {family: clayton, tau: 0.4}}
    three_level: {study.design: three_level}
    continuous: {study.design: continuous}
    continuous_eight: {study.design: continuous_eight}
    twenty: {study.design: twenty}
