"""Statements (结算单) as Excel workbooks, made from stored results."""
