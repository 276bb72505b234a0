"""What a sheet's header, and the places around it, say of its cells."""
