# What is the hazard ratio of the treatment itself, when people do not follow their assignment?
#
# The data are simulated, and the true hazard ratio is exp(0.7) = 2.01:
#   censor-iv simulate iv_cox.two_sided -n 1500 --seed 1 --digits 6 --out iv_cox.csv
method: iv_cox

data:
  path: ../../sample_data/iv_cox.csv
  time: time                # the duration observed
  event: event              # 1 if it ended in the event, 0 if it was censored
  treatment: treatment      # what each person took: levels, or a dose
  instrument: instrument    # what each was assigned: levels, a score, or a list of columns
  covariates: [x]           # optional; numbers or categories

# To let drop-out depend on the duration, add:
# copula: {family: clayton, tau: [0, 0.5]}

tuning:
  estimator: moments        # or kernel: the paper's, with a bootstrap
  anderson_rubin: true      # the confidence set that allows a weak instrument

inference:
  level: 0.95
  resamples: 500            # normal draws for the survival curves' bands
  seed: 1
