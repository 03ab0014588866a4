"""Instance files. Each gives what its author meant, or a refusal that names the option that settles it."""
