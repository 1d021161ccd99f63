"""Showing results. The modules here print to a terminal; `page` writes HTML from `figures`, as the plots do."""
