"""The two transform inversions of Lima, Garcia and Egídio dos Reis (2002)."""
