"""The reliability model."""
