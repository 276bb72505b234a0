"""Table declarations, readers, storage, exports and the sample markets."""
