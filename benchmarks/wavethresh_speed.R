# Seconds per signal for R's wavethresh, on the rows of a table read from standard input.
suppressMessages(library(wavethresh))
X <- as.matrix(read.table(file("stdin")))
j0 <- log2(ncol(X)) - 4

methods <- list(
  "cv" = function(x) {
    coefficients <- wd(x, filter.number = 4, family = "DaubLeAsymm")
    wr(threshold(coefficients, levels = j0:(j0 + 3), type = "hard", policy = "cv"))
  },
  "cthresh, one wavelet" = function(x) cthresh(x, j0 = j0),
  "cthresh, all wavelets" = function(x) cthresh(x, j0 = j0, filter.number = 0)
)
for (name in names(methods)) {
  capture.output(methods[[name]](X[1, ]))
  seconds <- system.time(capture.output(result <- apply(X, 1, methods[[name]])))
  cat(name, "=", seconds[["elapsed"]] / nrow(X), "\n", sep = "")
}
