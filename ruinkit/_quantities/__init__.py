"""The entry functions, a module for each family. Each settles its own edges, and leaves the rest to a method."""
