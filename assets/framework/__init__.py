"""What every asset shares: declaring a step, tracking what it reads, and running it under Dagster."""
