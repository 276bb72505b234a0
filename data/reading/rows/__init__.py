"""From the lines below a header to the rows of a table."""
