"""Web pages: the live view of a monitor, and the report."""
