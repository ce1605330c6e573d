"""The same payoff on the model's Gaussian twin, as a control: E[G] = E[G - twin] + E[twin]."""
