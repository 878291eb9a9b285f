"""The approximations of Seixas (2012), with and without a diffusion."""
