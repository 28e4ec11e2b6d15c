"""How much label text is accepted. docs/pds3.md lists these."""

MAX_LABEL_BYTES = 16 << 20  # up to END
MAX_STATEMENTS = 250_000  # in one file, and in one label with its format files spliced in
MAX_POINTERS = 10_000  # of one label; likewise its data objects, and the files that it names
MAX_BLOCK_DEPTH = 64
MAX_BRACKET_DEPTH = 16
MAX_LIST_ITEMS = 500_000  # in all the lists of one file
MAX_DEPARTURES = 50_000  # statements that are read by recovery
MAX_STRAY_LINES = 200  # lines that are no statement at all
MAX_NUMBER_CHARACTERS = 400  # anything longer is text
