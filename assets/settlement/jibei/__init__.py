"""The steps that close a Jibei month."""
