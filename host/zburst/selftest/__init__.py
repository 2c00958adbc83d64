"""As much of a board's bring-up as software can do."""
