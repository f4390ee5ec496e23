"""A plain NumPy projection written from the model description alone. It imports nothing from the product."""
