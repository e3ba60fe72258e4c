# Where the moments estimator is pushed, or its model is false; and the kernel estimator's checks.
method: iv_cox
tuning: {estimator: moments, anderson_rubin: false}
study:
  design: two_sided
  n: 1000
  replications: 300
  scenarios:
    rows_250: {study.n: 250}
    fifty: {study.design: fifty, study.n: 2000, study.replications: 200}
    gumbel: {study.design: gumbel, study.parameters.follow_up: 2, copula: {family: gumbel, tau: 0.4}}
    frank: {study.design: frank, copula: {family: frank, tau: -0.3}}
    clayton_strong:
      study.design: clayton
      study.parameters: {tau: 0.6, censoring_rate: 0.8, follow_up: 1.5}
      copula: {family: clayton, tau: 0.6}
    clayton_pooled:
      study.design: clayton
      study.parameters: {tau: 0.6, censoring_rate: 0.8, follow_up: 1.5, pooled: 1}
      copula: {family: clayton, tau: 0.6}
    clayton_ignored:
      study.design: clayton
      study.parameters: {tau: 0.6, censoring_rate: 0.8, follow_up: 1.5}
    # Periods just short of those at which a test and the curves' limits are withheld.
    periods_two_sided: {study.parameters: {period: 0.2}}
    periods_dose: {study.design: continuous, study.parameters: {period: 0.28}}
    # About three quarters of the events fall in the first period.
    coarse_one_sided: {study.design: uniform, study.parameters: {period: 0.8, effect: 1}}
    coarse_two_sided: {study.parameters: {period: 0.8, effect: 1}}
    coarse_dose:
      study.design: continuous
      study.parameters: {period: 0.8}
      study.replications: 100
    coarse_kernel:
      study.parameters: {period: 0.8, effect: 1}
      study.replications: 100
      tuning: {estimator: kernel, u_max_checks: []}
      inference.resamples: 50
    # Against the model.
    crossing: {study.design: crossing, study.replications: 100}
    heterogeneous: {study.design: heterogeneous, study.replications: 100}
    invalid: {study.design: invalid, study.replications: 100}
    crossing_kernel:
      study.design: crossing
      study.replications: 100
      tuning: {estimator: kernel}
      inference.resamples: 50
    drop_out_kernel:
      study.design: drop_out
      study.replications: 200
      tuning: {estimator: kernel}
      inference.resamples: 50
