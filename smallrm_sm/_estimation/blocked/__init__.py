"""The likelihood from cross-products, for many rows in a subject and for crossed terms."""
