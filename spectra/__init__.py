"""Spectra, peaks and instruments: the types that every other floor uses."""
