"""Users' tables and maps become populations, existing networks and pilots."""
