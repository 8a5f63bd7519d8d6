"""Set a fit against its rivals, in and out of sample, and report the outcome."""
