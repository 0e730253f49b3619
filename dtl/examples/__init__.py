"""Example cases, kept beside the criteria in `.cases` files: these measurements, those statements."""
