"""Settlement (结算): from energy, contracts and prices to ledger lines, each with its workings."""
