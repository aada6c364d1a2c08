"""The largest inputs that bcopt accepts."""

MAX_USERS = 64
MAX_EVENTS = 20_000_000  # harvests; likewise arrivals, changes of gain, and rows of a trace
MAX_FILE_BYTES = 2**30
MAX_NESTING = 32
