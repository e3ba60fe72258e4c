"""Works that more than one method cites, as they appear in a list of references."""

COX = (
    "Cox, D. R. (1972). Regression models and life-tables. Journal of the Royal Statistical "
    "Society, Series B 34, 187-220."
)
IMBENS_MANSKI = (
    "Imbens, G. W. and Manski, C. F. (2004). Confidence intervals for partially identified "
    "parameters. Econometrica 72, 1845-1857."
)
RIVEST_WELLS = (
    "Rivest, L.-P. and Wells, M. T. (2001). A martingale approach to the copula-graphic estimator "
    "for the survival function under dependent censoring. Journal of Multivariate Analysis 79, "
    "138-155."
)
