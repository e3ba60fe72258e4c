"""The paper's test: ranks from Kaplan-Meier curves in exact cells of the covariates."""
