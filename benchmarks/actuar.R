# One job in R's actuar, for beside_actuar.py: Rscript actuar.R JOB
# Prints the best time in milliseconds, the peak of R's heap in megabytes, and then the values.
suppressMessages(library(actuar))

bounds <- function(upto) {
  u <- seq(0, upto, length.out = 1000)
  sides <- sapply(c("lower", "upper"), function(side) {
    heights <- discretize(ppareto(x, 1, 1), from = 0, to = upto + 0.02, step = 0.01, method = side)
    total <- suppressWarnings(aggregateDist(
      "recursive", model.freq = "geometric", model.sev = heights, prob = 1 / 11,
      x.scale = 0.01, maxit = upto * 100 + 1
    ))
    1 - total(u)
  })
  rowMeans(sides)
}

u <- seq(0, 100, length.out = 1000)
poisson <- function(claims, parameters, premium) {
  ruin(claims = claims, par.claims = parameters, wait = "exponential", par.wait = list(rate = 1), premium.rate = premium)(u)
}
job <- switch(commandArgs(TRUE)[1],
  exponential = function() poisson("exponential", list(rate = 1), 1.1),
  mixture = function() poisson("exponential", list(rate = c(0.5, 1, 4), weights = c(0.3, 0.3, 0.4)), 1.1),
  # The premium rate is 1, since ruin() is wrong for any other unless the waits are exponential.
  erlang2 = function() ruin(
    claims = "Erlang", par.claims = list(shape = 2, rate = 2.2),
    wait = "Erlang", par.wait = list(shape = 2, rate = 2), premium.rate = 1
  )(u),
  erlang20 = function() poisson("Erlang", list(shape = 20, rate = 20), 1.1),
  pareto100 = function() bounds(100),
  pareto1000 = function() bounds(1000)
)

clock <- function() as.numeric(Sys.time())
before <- sum(gc(reset = TRUE)[, 2])
start <- clock()
values <- job()
times <- clock() - start
peak <- sum(gc()[, 6]) - before
while (sum(times) < 2) {
  start <- clock()
  job()
  times <- c(times, clock() - start)
}
cat(sprintf("%.17g", c(1000 * min(times), peak, values)), sep = "\n")
