# Writes actuar.csv. Run `Rscript actuar.R` in this directory.
suppressMessages(library(actuar))

rows <- function(class, root, ...) {
  given <- list(...)
  spelled <- sub("^min$", "minimum", names(given))
  law <- sprintf("%s(%s)", class, paste0(spelled, "=", given, collapse = ", "))
  figures <- function(quantity, prefix, at, ...) {
    value <- do.call(paste0(prefix, root), c(list(at, ...), given))
    data.frame(law, quantity, at, value = sprintf("%.15g", value))
  }
  rbind(
    figures("cdf", "p", c(1.25, 4)),
    figures("moment", "m", c(0.5, 1, 2, 3)),
    figures("limited_mean", "lev", c(1.25, 4, 50), order = 1)
  )
}

table <- rbind(
  rows("TransformedBeta", "trbeta", shape1 = 2.2, shape2 = 1.6, shape3 = 0.7, scale = 3),
  rows("TransformedBeta", "trbeta", shape1 = 0.6, shape2 = 4, shape3 = 2.5, scale = 0.8),
  rows("Burr", "burr", shape1 = 1.4, shape2 = 2.3, scale = 2),
  rows("GeneralisedPareto", "genpareto", shape1 = 3.4, shape2 = 1.8, scale = 2),
  rows("InverseBurr", "invburr", shape1 = 0.6, shape2 = 3.7, scale = 2.5),
  rows("Loglogistic", "llogis", shape = 2.6, scale = 1.5),
  rows("Paralogistic", "paralogis", shape = 1.9, scale = 3),
  rows("InverseParalogistic", "invparalogis", shape = 3.3, scale = 1.2),
  rows("InversePareto", "invpareto", shape = 2.5, scale = 0.7),
  rows("TransformedGamma", "trgamma", shape1 = 2.4, shape2 = 0.6, scale = 0.5),
  rows("TransformedGamma", "trgamma", shape1 = 0.7, shape2 = 2.2, scale = 3),
  rows("InverseTransformedGamma", "invtrgamma", shape1 = 2.4, shape2 = 1.5, scale = 3),
  rows("InverseGamma", "invgamma", shape = 2.7, scale = 4),
  rows("InverseWeibull", "invweibull", shape = 3.6, scale = 2),
  rows("InverseExponential", "invexp", scale = 1.5),
  rows("Loggamma", "lgamma", shapelog = 2.5, ratelog = 3.5),
  rows("Weibull", "weibull", shape = 0.7, scale = 2),
  rows("Pareto", "pareto", shape = 2.5, scale = 3),
  rows("SingleParameterPareto", "pareto1", shape = 3.5, min = 1.1),
  rows("Lognormal", "lnorm", meanlog = 0.3, sdlog = 1.1),
  rows("InverseGaussian", "invgauss", mean = 2, shape = 1.5),
  rows("Gamma", "gamma", shape = 1.7, rate = 0.6)
)
# actuar gives some figures no value, such as the inverse Gaussian's moments of fractional order.
missing <- table$value == "NaN"
# This one comes from a quadrature, and its eleventh digit is wrong.
rough <- startsWith(table$law, "InversePareto") & table$at == 50
write.csv(table[!missing & !rough, ], "actuar.csv", row.names = FALSE, quote = 1)
