"""`pitsim inspect`: a kept run is played again from its transcript, and can then be opened at any moment."""
