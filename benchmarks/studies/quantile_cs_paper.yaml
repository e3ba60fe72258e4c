# Coverage of the paper's four sets, with its bandwidth and its 100 draws.
# The candidate "truth" is tested exactly, whatever the grid, so the grids are tiny to save time.
method: quantile_cs
copula: {tau: 0.3}
tuning:
  variant: paper
  tau_step: 0.1
  candidates:
    truth: {intercept: 1, x1: 1, d1: -0.5}
  grid:
    intercept: {low: 0.5, high: 1.5, step: 1}
    x1: {low: 0.5, high: 1.5, step: 1}
    d1: {low: -1, high: 0, step: 1}
study:
  design: mixed
  n: 500
  replications: 500
  scenarios:
    example29_range:
      study.design: example29
      copula: {family: gumbel, tau: [0, 0.8]}
      tuning.intercept: false
      tuning.candidates: {truth: {x: 0.693147}}
      tuning.grid: {x: {low: 0.3, high: 1.5, step: 0.02}}
    mixed_known:
    steep_known:
      study.design: steep
      tuning.candidates.truth.x1: 4
    short_known:
      study.design: short
      copula.tau: 0
