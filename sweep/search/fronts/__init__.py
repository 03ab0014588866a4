"""The kernels that searches with several objectives share. Every objective is minimised here."""
