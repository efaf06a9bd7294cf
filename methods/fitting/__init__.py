"""The parts of the method `pursuit`.

Inside this package x is in typical FWHM from the first sample, and y is in noise sd.
"""
