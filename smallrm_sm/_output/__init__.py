"""Tables, text, documents and drawing, from plain values."""
