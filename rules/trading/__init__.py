"""Forward trading (中长期交易): orders are checked and matched, and the trades become contracts."""
