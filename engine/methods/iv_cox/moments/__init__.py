"""The estimator for real studies: the paper's identifying equation, solved without smoothing.

Under the model E = Λ(T) exp(b'Z + β'X) is a unit exponential that is independent of the
instruments W and the covariates X. On the scale of E, a row's martingale residual is therefore
uncorrelated with every function of (W, X). ``equations`` states this, and ``fit`` is the way in.
"""
