"""Files an export into the folders of a market, as clean files."""
