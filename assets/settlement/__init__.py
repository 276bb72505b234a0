"""The settlement and closing stages."""
