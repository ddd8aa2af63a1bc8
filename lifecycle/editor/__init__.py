"""`lifecycle edit`: a page in the browser whose only state is a graph's text."""
