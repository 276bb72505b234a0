"""HiGHS, and a program that lives in it from one solve to the next."""
