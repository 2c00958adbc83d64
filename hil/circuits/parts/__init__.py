"""The kinds of part, with the figures that models.lib needs of each."""
