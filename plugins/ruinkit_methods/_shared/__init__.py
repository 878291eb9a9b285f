"""What several methods need: convolutions, lattices, transforms, extrapolation and the refinement driver."""
