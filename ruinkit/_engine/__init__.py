"""How a question is answered: the query, the contract of a method, the choice of one, and the result."""
