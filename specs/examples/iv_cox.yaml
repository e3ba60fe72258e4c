# What is the hazard ratio of the treatment itself, when people do not follow their assignment?
#
# The data are simulated, and the true hazard ratio is exp(0.7) = 2.01:
#   censor-iv simulate iv_cox.two_sided -n 1500 --seed 1 --digits 6 --out iv_cox.csv
method: iv_cox

data:
  path: ../../sample_data/iv_cox.csv
  time: time                # the duration observed
  event: event              # 1 if it ended in the event, 0 if it was censored
  treatment: treatment      # what each person took; or {column: treatment, reference: 0}
  instrument: instrument    # what each was assigned; at least as many levels as the treatment
  covariates: [x]           # optional; numbers or categories, best kept to a few

tuning:
  variant: recommended      # or paper: one random proxy per row
  u_max: 0.9                # use the earliest 90% of exits, as far as follow-up allows
  u_max_checks: auto        # refit at smaller values, to check proportional hazards; [] for none

inference:
  level: 0.95
  resamples: 500            # 0 gives point estimates only
  seed: 1
