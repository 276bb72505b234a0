"""The search for a commitment: `strategy` orders the steps, and each other module is one of them."""
