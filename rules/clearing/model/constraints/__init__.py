"""A module for each family of constraints. Fujian 2026, 附录五 and 附录六.

A unit's output is a floor, which its state decides, plus offer segments above it. Costs are money an hour, so that
duals are prices. Spinning reserve is in `model.dispatch`; network limits are added on demand by `solver.live`.
"""
