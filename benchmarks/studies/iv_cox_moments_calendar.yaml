# Calendar time as the instrument: late entrants are followed for less time.
method: iv_cox
tuning: {estimator: moments, anderson_rubin: false}
study:
  design: calendar
  n: 1000
  replications: 1000
  scenarios:
    calendar: {}
    calendar_protective: {study.parameters.effect: -0.7, study.replications: 500}
    entry_date: {study.design: entry_date, study.replications: 500}
