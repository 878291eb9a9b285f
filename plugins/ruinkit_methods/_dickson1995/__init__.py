"""The stable recursions of Dickson, Egídio dos Reis and Waters (1995), and the bounds that they compare with."""
