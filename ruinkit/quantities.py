"""What a plugin needs to add a quantity: its declaration, and the question that its entry function puts to methods."""

from ._engine._quantity import Argument, Quantity
from ._engine._question import LawQuestion, Question

__all__ = ["Argument", "LawQuestion", "Quantity", "Question"]
