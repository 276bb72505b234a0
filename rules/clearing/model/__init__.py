"""The optimisation model: what it is asked, and the commitment and dispatch programs that are built from that."""
