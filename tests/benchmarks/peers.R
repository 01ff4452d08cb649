# Usage: Rscript peers.R MODEL CELLS.csv FITTED.txt
# Writes the fitted deaths, and prints the median time of a fit in seconds.
arguments <- commandArgs(trailingOnly = TRUE)
cells <- read.csv(arguments[2])
cells$x <- factor(cells$age)
cells$t <- factor(cells$year)
cells$c <- factor(cells$year - cells$age)
cells$tilt <- cells$age - mean(cells$age)

# The deaths are not whole numbers, which only the Poisson family's AIC would mind.
by_gnm <- function(formula, eliminated, ...) {
  library(gnm)
  cells$eliminated <- eliminated
  function() {
    gnm(formula, eliminate = eliminated, offset = log(exposure), family = quasipoisson,
        data = cells, verbose = FALSE, ...)
  }
}

# Close starting values are gnm's best case, since its own are random.
svd_start <- function() {
  logs <- tapply(log(cells$deaths / cells$exposure), list(cells$x, cells$t), mean)
  first <- svd(logs - rowMeans(logs), 1, 1)
  c(rowMeans(logs), first$u * first$d[1], first$v)
}

fit <- switch(arguments[1],
  LC = by_gnm(deaths ~ Mult(x, t), cells$x, start = svd_start()),
  APC = by_gnm(deaths ~ x + t, cells$c),
  CBD = by_gnm(deaths ~ t:tilt, cells$t),
  PSpline = function() {
    sizes <- c(nlevels(cells$x), nlevels(cells$t)) %/% 5 + 3
    # A scale of 1 with this gamma makes the criterion the BIC.
    mgcv::gam(deaths ~ te(age, year, bs = "ps", k = sizes, np = FALSE), offset = log(exposure),
              family = quasipoisson, data = cells, scale = 1, gamma = log(nrow(cells)) / 2)
  }
)
writeLines(format(fitted(fit()), digits = 15), arguments[3])
cat(median(replicate(5, system.time(fit())[["elapsed"]])), "\n")
