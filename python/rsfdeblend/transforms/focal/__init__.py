"""The focal transforms of Kontakis (2023, chapter 3), and their two ways to be computed."""
