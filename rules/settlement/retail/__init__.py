"""Retail settlement (零售市场结算): what retail users pay their retailers. Jibei 2024, 四(三)."""
