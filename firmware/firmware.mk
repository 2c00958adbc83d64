# The targets that need the cross compiler.
.PHONY: firmware
firmware:
