"""Makes the programs known to a Madagascar installation: to its flows, and to its sfdoc."""
