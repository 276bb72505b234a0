"""The optimisation engine: arrays in, arrays out. `problem` describes the interface and loads no solver."""
