"""From a spectrum to what it says of the cell. Nothing here knows of ports, files or plots."""
