"""The paper's robust estimators of a mean and a covariance."""
