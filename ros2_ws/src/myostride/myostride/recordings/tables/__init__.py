"""Tables in text files: their layout, their cells and the numbers in them."""
