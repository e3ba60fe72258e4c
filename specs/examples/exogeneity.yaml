# Is taking up training exogenous, or do people select into it?
#
# The data are simulated, and people there do select. To draw them again:
#   censor-iv simulate exogeneity.training -n 1000 --seed 1 --set alpha=3 --digits 6 --out exogeneity.csv
method: exogeneity

data:
  path: ../../sample_data/exogeneity.csv
  time: days              # until a job was found, or until follow-up ended
  event: event            # 1 if a job was found
  treatment: trained
  instrument: assigned    # a randomised offer; may also be continuous, or a list
  covariates: [diploma]   # any number; a continuous one enters as a spline

tuning:
  estimator: adjusted     # or cells, the paper's test, for a few categorical covariates
  statistic: cvm          # the statistic that decides; choose it before you look

inference:
  resamples: 999
  seed: 1
