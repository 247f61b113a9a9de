"""From bytes to tables and arrays. Nothing here knows what a column is for."""
