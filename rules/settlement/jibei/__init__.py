"""Jibei's monthly settlement: take-or-pay contracts, deviations by band, difference funds and heating."""
