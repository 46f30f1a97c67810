"""The likelihood and the search behind the calibrated bound."""
