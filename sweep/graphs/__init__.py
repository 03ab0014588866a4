"""Graphs, their generators and file readers, and operations on spanning trees."""
