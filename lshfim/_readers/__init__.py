"""Reading transactions from files. A reader takes a stream or text and a `Reading`, and yields chunks."""
