"""Readers of instance files. Each gives what the author meant, or names the option that settles it.

`files.read_graph` opens a `Source`, `detection` chooses a reader from `FORMATS`, the reader returns a
`Parsed`, and `parsed.settle` makes a `Graph` of that.
"""
