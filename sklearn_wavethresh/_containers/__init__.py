"""From the user's object to rows of signals, and back to the same kind of object."""
