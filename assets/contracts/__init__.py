"""Steps that turn contracts into curves, and report on them at the close of a month."""
