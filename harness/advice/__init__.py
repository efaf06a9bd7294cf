"""From a few spectra of an instrument to a method, its settings, and what to expect of it."""
