"""sfpseudodeblend: cuts recordings at the firing times."""
