"""The zarr store: its layout, one writer and any number of readers. docs/store.md specifies it."""
