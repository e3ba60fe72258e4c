# Coverage and power of the recommended sets for quantile regression.
# The candidate "truth" measures the joint set's coverage, and "wrong" its power. Scenarios named
# *_known fix tau at its true value, which is the hardest case for coverage.
method: quantile_cs
tuning:
  candidates:
    truth: {intercept: 1, x1: 1, d1: -0.5}
study:
  design: mixed
  n: 500
  replications: 500
  scenarios:
    example29_known:
      study.design: example29
      copula: {family: gumbel, tau: 0.5}
      tuning: {intercept: false, candidates: {truth: {x: 0.693147}}}
    example29_range:
      study.design: example29
      study.n: 2000
      copula: {family: gumbel, tau: [0, 0.8]}
      tuning: {intercept: false, tau_step: 0.1, candidates: {truth: {x: 0.693147}}}
    mixed_known:
      copula.tau: 0.3
    mixed_known_q25:
      study.replications: 200
      copula.tau: 0.3
      tuning: {quantiles: 0.25, candidates: {truth: {intercept: 0.662755, x1: 1, d1: -0.5}}}
    mixed_known_q75:
      copula.tau: 0.3
      tuning: {quantiles: 0.75, candidates: {truth: {intercept: 1.337245, x1: 1, d1: -0.5}}}
    mixed_range:
      tuning.tau_step: 0.1
      tuning.candidates.wrong: {intercept: 0.7, x1: 1.6, d1: -0.5}
    mixed_independent:  # wrongly takes censoring as independent
      study.n: 2000
      study.replications: 100
      copula.tau: 0
    steep_known:
      study.design: steep
      copula.tau: 0.3
      tuning.candidates.truth.x1: 4
    short_known:
      study.design: short
      study.n: 2000
      copula.tau: 0
    flat_known:
      study.design: flat
      study.n: 2000
      study.replications: 200
      copula.tau: 0.6
      tuning.candidates.truth.x1: 4
    five_known:
      study.design: five
      study.n: 2000
      study.replications: 100
      copula.tau: 0.3
      tuning.candidates.truth: {intercept: 1, x1: 1, d1: -0.5, x2: 0.5, d2: 0.25}
    curved_range:  # no linear model holds, so the set should be empty
      study.design: curved
      study.n: 2000
      study.replications: 200
      tuning: {candidates: {}}
