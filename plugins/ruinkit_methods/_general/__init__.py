"""The solvers that serve any law, the closed forms, simulation, and the asymptote for heavy tails."""
