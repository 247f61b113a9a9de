"""What the book puts on a page: figures, tables and the explorer."""
