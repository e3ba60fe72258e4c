# The orthogonal estimator with other quantiles, families and sizes, in fewer runs.
method: quantile_cs
copula: {family: clayton, tau: 0.4}
tuning: {estimator: orthogonal}
study:
  design: orthogonal_mixed
  n: 1000
  replications: 300
  scenarios:
    quartiles: {study.design: orthogonal_hetero, tuning.quantiles: [0.25, 0.75]}
    gumbel: {study.design: orthogonal_gumbel, copula.family: gumbel}
    frank: {study.design: orthogonal_frank, copula: {family: frank, tau: -0.3}}
    small: {study.design: orthogonal_hetero, study.n: 300}
    range: {copula.tau: [0, 0.4], tuning.tau_step: 0.2}  # the truth is at one end
    skewed: {study.design: orthogonal_skewed, tuning.quantiles: [0.25]}
    tails: {study.design: orthogonal_tails, study.n: 2000, tuning.quantiles: [0.1]}
    covariates_20: {study.design: orthogonal_20, study.replications: 200}
    covariates_50: {study.design: orthogonal_50, study.n: 2000, study.replications: 100}
    bent_large: {study.design: orthogonal_bent, study.n: 10000, study.replications: 150}
    wrong_tau: {copula.tau: 0, study.replications: 100}
    curved: {study.design: orthogonal_curved, study.replications: 100}  # poor_fit should fire
    unreached: {study.design: orthogonal_cell, tuning.quantiles: [0.9], study.replications: 100}
    kernel: {tuning.estimator: kernel, study.replications: 30}  # for the width of its intervals
