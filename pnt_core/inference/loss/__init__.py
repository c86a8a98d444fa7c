"""Which elements lose packets, and how many, from counts. docs/loss.md gives the model."""
