"""From a problem to a priced dispatch: a whole day ahead, rolling real time, or a single hour."""
