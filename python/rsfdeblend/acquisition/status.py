"""The values of a mask."""

LIVE = 1
MISSING = 0  # the shot left nothing in the record
BAD = -1  # its span of the record is ignored
LOST = 2  # the shot is in the record, but its own combed trace is not to be used
