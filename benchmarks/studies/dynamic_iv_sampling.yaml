# Clusters and sampling weights, and what happens if either is ignored.
method: dynamic_iv
tuning: {common_shape: true, treatment_times: [0], horizon: 36, quantiles: [0.25], curve_points: 2}
inference: {resamples: 99}
study:
  design: clustered
  n: 1000
  replications: 1000
  scenarios:
    clustered: {}
    clusters_ignored: {data.cluster: null, study.replications: 100}
    oversampled: {study.design: oversampled}
    weights_ignored: {study.design: oversampled, data.weights: null, study.replications: 100}
