"""An example of a lab's own node in a myostride run."""
