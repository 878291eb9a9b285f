"""Finite time by Fourier transforms along the real line: Leung (2023)."""
