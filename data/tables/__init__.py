"""Every table's one declaration, a module a subject."""
