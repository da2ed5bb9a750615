"""Users' tables: reading them, coding them as numbers, and writing predictions."""
