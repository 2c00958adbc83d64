"""Ways from a record to a spectrum. They know nothing of ports, files or plots."""
