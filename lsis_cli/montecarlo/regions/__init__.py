"""The search for every region where |G| times the normal density has mass, thin ones too."""
