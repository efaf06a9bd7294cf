"""Spectra whose peaks are known."""
