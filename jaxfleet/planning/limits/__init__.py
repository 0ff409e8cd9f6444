"""Planning under several limits: spares, trades and the stations' time are all resources."""
