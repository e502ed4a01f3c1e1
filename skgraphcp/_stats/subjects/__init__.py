"""Changes that many subjects share. `features` describes each one, and `coincidence` tests them."""
