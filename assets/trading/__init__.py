"""Steps that turn orders into contracts, ahead of decomposition."""
