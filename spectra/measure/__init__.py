"""What a spectrum tells of the instrument that recorded it: the noise, the line width and shape, and the baseline.

There are two ways in. `hints` quickly estimates whatever a method needs and the user did not give. `measurement` takes
several spectra and more time, and adds standard errors. Both make a `survey` of each spectrum, in these steps:

1. `noise` measures the noise, with `bands`, `noise_law` and `dense_lines`.
2. `artefacts` finds spikes and clipped tops.
3. `candidates` finds the clear peaks, whatever their width.
4. `windows` cuts out each peak's surroundings, and `fitting` fits lines there, which are kept as in `line_arrays`.
5. `shape_choice` chooses a formula for the line, and `profile` makes a table where no formula fits.
6. `lines` measures each peak, and `widths` sums their widths up.

`baseline` estimates the background, with `peak_signal` and `baseline_models`. It needs the even axis that `resampling`
gives. `smoothing` and `robust` have the filters and the statistics that these modules share.

A number that follows from statistics says so. The other thresholds are empirical, and their comments say what they
guard against. Every method gets these estimates, so check a change with `benchmarks/instrument.py`.
"""
