"""What every compiled kernel builds on: structs, decorators, the cache, random numbers."""
