"""Users' files become tables, and back."""
