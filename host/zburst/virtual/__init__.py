"""A cell, a load and a board's analog side in simulation, and the ``sim`` port that uses them."""
