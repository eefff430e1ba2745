"""Statistics that belong to no one field: censored regression, likelihood bounds and tests."""
