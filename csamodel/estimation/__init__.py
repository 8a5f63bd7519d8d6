"""Input preparation, the estimators, inference, and the shared model and results."""
