"""One self-contained HTML page for a day or a month."""
