"""Shows text in Chinese. Everything is written and stored in English, and translated only where it is shown."""
