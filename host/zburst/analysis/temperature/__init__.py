"""A cell's inner temperature from its spectrum, by models that users train on their own cells."""
