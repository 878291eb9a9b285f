"""The hook specifications, the registry of what plugins contribute, and the parser that reads its names."""
