# The value at risk of a year's claims in R's actuar, for beside_peers.py:
# Rscript aggregate_dist.R FILE SIZE MEAN P STEP, where FILE has one amount on each line.
# Prints the best time in milliseconds, the value at risk, and the tail value at risk.
suppressMessages(library(actuar))

given <- commandArgs(TRUE)
amounts <- scan(given[1], quiet = TRUE)
numbers <- as.numeric(given[-1])
size <- numbers[1]
prob <- size / (size + numbers[2])
p <- numbers[3]
step <- numbers[4]

job <- function() {
  observed <- ecdf(amounts)
  limited <- elev(amounts)
  top <- step * ceiling(max(amounts) / step)
  claims <- discretize(observed(x), from = 0, to = top, step = step, method = "unbiased", lev = limited(x))
  total <- aggregateDist(
    "recursive", model.freq = "negative binomial", model.sev = claims, size = size, prob = prob,
    x.scale = step, tol = 1e-9, maxit = 1e7
  )
  c(VaR(total, p), CTE(total, p))
}

clock <- function() as.numeric(Sys.time())
times <- c()
while (length(times) < 2 || sum(times) < 1.5) {
  start <- clock()
  values <- job()
  times <- c(times, clock() - start)
}
cat(sprintf("%.17g", c(1000 * min(times), values)), sep = "\n")
