"""Contracts (中长期合同): their decomposition into curves, their split over units and their cover."""
