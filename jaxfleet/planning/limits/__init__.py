"""The host's side of planning under several limits: spares, trades and the stations' time."""
