"""Open the files that agencies and vendors publish."""
