"""Records an ordinary Python function as a model. `docs/architecture.md` has the picture.

The function runs as a private copy (`copying`), in which every number, array and callable that it can reach is one of
ours. What is not known to be harmless ends the trace. So the function sees no difference, or is not traced.
"""
