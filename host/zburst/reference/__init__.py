"""The ternary method in floating point, written from its equations to check the C core."""
