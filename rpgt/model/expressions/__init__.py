"""Users' arithmetic: its names, its syntax and its values."""
