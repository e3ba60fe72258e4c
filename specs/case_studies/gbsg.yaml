# Confounding: does hormone therapy delay recurrence or death in breast cancer? The women who had
# it were older, and more often past the menopause.
#
# Data: `gbsg` in the R package survival, from a trial of the German Breast Cancer Study Group, as
# used by Royston and Altman (2013). To get them:  censor-iv init gbsg
method: bounds

data:
  path: gbsg.csv
  id: pid
  time: {column: rfstime, label: days}
  event: status               # the file gives no reasons, so all censoring counts as drop-out
  treatment: {column: hormon, reference: no hormones}
  covariates: [age, meno, size, grade, nodes, pgr, er]
  categorical: [grade]

copula: {family: gumbel, tau: [0, 0.3]}

tuning:
  estimator: orthogonal
  horizon: 1826               # five years
  quantiles: [0.1, 0.2, 0.3, 0.4]
