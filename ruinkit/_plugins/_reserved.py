"""The names of the first release, which no plugin can take. Nothing is ever added: a later name yields to a plugin."""

_IN_RUINKIT = """
AccuracyWarning Answer BeekmanBowers Burr Claims Classical Collocation Comparison Compatibility CramerLundberg
DeVylder Deductible Degenerate Discrete DiscreteTime DoubleLaplace DufresneGerber Empirical Equation Erlang
ErlangRenewal Exact Exponential ExponentialMixture ExtremeValuePareto Fit Fits Fourier Gamma Garcia GeneralisedPareto
InputError InputWarning InverseBurr InverseExponential InverseGamma InverseGaussian InverseParalogistic InversePareto
InverseTransformedGamma InverseWeibull Ladder Laplace Lattice Law Layer LeftTruncated Leung Limited Loggamma
Loglogistic Lognormal Lundberg Method Mixture MonteCarlo NotApplicableError Paralogistic Pareto Paths Perturbed
PhaseType PluginWarning Process Query Recursive RecursiveBounds Renewal Result Retention RuinkitError Scaled Seal
Shifted SingleParameterPareto Spliced Subexponential Sweep Tijms TransformedBeta TransformedGamma Uniform Weibull
adjustment_coefficient aggregate_cdf bootstrap compare compatibility excess_of_loss fields fit from_scipy gerber_shiu
hookimpl joint_cdf lundberg_roots max_loss_mgf max_loss_moment numerics optimal_retention parse prior_surplus_cdf
quota_share read_claims register required_capital required_loading ruin_probability ruin_time_pdf ruin_time_transform
sample_paths severity_cdf severity_moment severity_pdf severity_quantile surplus_moment survival_probability sweep
tasks
"""
_OF_METHODS = """
auto beekman_bowers collocation cramer_lundberg de_vylder double_laplace dufresne_gerber exact fourier garcia laplace
lattice leung lundberg monte_carlo recursive recursive_bounds seal subexponential tijms
"""
RESERVED_NAMES = frozenset(_IN_RUINKIT.split())
RESERVED_METHODS = frozenset(_OF_METHODS.split())
RESERVED_QUANTITIES = RESERVED_NAMES.union(
    (f"{within}ruin{cause}" for within in ("", "finite_") for cause in ("", "_by_claim", "_by_oscillation")),
    ("survival", "capital", "methods", "plugins", "check"),  # the commands, and a short form
)
