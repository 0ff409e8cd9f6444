"""The sparrow searches, and running many restarts of them."""
