"""The shipped weights, and the layers that both networks are built from."""
