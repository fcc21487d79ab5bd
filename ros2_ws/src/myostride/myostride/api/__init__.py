"""The functions that `myostride` exports, for scripts and notebooks. The commands wrap them."""
