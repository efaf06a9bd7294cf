# MALDIquant's peak picker as an outside program, in the batch form, so that R starts only once.
#
#     Rscript maldiquant.R THRESHOLD
#
# Needs MALDIquant: `apt install r-cran-maldiquant`, or install.packages("MALDIquant").
suppressPackageStartupMessages(library(MALDIquant))

threshold <- as.numeric(commandArgs(trailingOnly = TRUE)[1])

find <- function(x, y, fwhm, noise_sd) {
  width <- fwhm / mean(diff(x))
  half_window <- function(share, least) min(max(round(share * width), least), (length(x) - 1) %/% 2)
  # MALDIquant wants positive masses, and its smoothing sets negative intensities to zero.
  shift <- 1 - x[1]
  lift <- 10 * noise_sd - min(y, 0)
  spectrum <- createMassSpectrum(x + shift, y + lift)
  smooth <- smoothIntensity(spectrum, method = "SavitzkyGolay", halfWindowSize = half_window(0.5, 2))
  # Its threshold counts from zero, in units of the spread that it finds in the smoothed spectrum.
  intensity(smooth) <- intensity(smooth) - lift
  peaks <- detectPeaks(smooth, method = "MAD", SNR = threshold, halfWindowSize = half_window(0.25, 1))
  mass(peaks) - shift
}

input <- file("stdin", open = "r")
while (length(header <- scan(input, nlines = 1, quiet = TRUE)) == 3) {
  samples <- matrix(scan(input, nlines = header[1], quiet = TRUE), nrow = 2)
  positions <- suppressWarnings(find(samples[1, ], samples[2, ], header[2], header[3]))
  cat(length(positions), sprintf("%.17g", positions), "\n")
  flush(stdout())
}
