# The moments estimator with a copula, three treatments, doses and many covariates.
method: iv_cox
tuning: {estimator: moments, anderson_rubin: false}
study:
  design: clayton
  n: 1000
  replications: 1000
  scenarios:
    clayton: {copula: {family: clayton, tau: 0.4}}
    three_level: {study.design: three_level}
    continuous: {study.design: continuous}
    continuous_eight: {study.design: continuous_eight}
    twenty: {study.design: twenty}
