"""The one reading layer: users' files in, frames of the declared types out."""
