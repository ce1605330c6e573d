"""From quotes of caplets, caps and swaptions to the volatilities that reprice them."""
