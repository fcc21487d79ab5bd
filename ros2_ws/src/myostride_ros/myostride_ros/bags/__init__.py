"""The recorder's writing of bags."""
