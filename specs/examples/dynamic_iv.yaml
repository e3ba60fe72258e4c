# What does it do to survival to start a treatment at a given time?
#
# A simulated trial: patients who are offered the treatment start it soon, and the sickest controls
# cross over later. The true hazard ratio is 0.6; to a naive fit the treatment looks harmful.
# The data come from:
#   censor-iv simulate dynamic_iv.switching -n 1500 --seed 1 --digits 6 --out dynamic_iv.csv
method: dynamic_iv

data:
  path: ../../sample_data/dynamic_iv.csv
  time: months
  event: died
  treatment_time: start_month  # on the same clock as the time; blank if never treated
  instrument: offered          # shifts when treatment starts, and nothing else
  covariates: [risk_score]     # optional; variant: paper takes none

tuning:
  family: weibull              # or lognormal, loglogistic, exponential, piecewise
  common_shape: true           # one shape before and after treatment, so one hazard ratio
  p_max_rule: by_row           # with covariates, uses more of the events than the default
  treatment_times: [0, 6]      # each is compared with never treating
  horizon: 36                  # mean survival is counted up to here

inference:
  resamples: 500               # 0 gives point estimates only
  seed: 1
