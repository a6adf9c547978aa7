import enum

class Role(enum.IntEnum):
    ITEM = -1
    SKIPPED = -2
    FORBIDDEN = -3

class Fault(enum.IntEnum):
    NO_FAULT = 0
    BAD_QUOTE = 1
    EXTRA_CELL = 2
