"""Couplings of two marginals, and their calibration to a finite population."""
