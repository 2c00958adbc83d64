"""From the C sources to a firmware image, with no make and no checkout."""
