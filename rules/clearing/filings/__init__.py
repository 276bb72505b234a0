"""What participants file (申报): which offers, costs and curves are valid, and what stands in for the others."""
