"""The parts of the method `pursuit`.

Inside this package x is in typical FWHM from the first sample, and y is in noise sd. A component is one
fitted line, a row of numbers (see `lines`); a peak is a component, or a sum of them, that is reported.

    record, model               the data, and the state of a fit
    lines, baseline, solver     the model's two parts, and their joint fit
    proposals, moves, search    first guesses, the changes that are tried, and the tests that keep them (fees)
    learning                    the lines' form, its error, and the noise
    rounds, rivals              the order of work, and when it is done again from another start
    features, stand_ins, report which components are peaks
"""
