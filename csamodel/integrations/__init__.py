"""Adapters to forecasting frameworks. Importing this package imports none of them."""
