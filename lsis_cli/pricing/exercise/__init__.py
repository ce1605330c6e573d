"""Early exercise: a policy that is trained and frozen, its hedge, and the bounds they give."""
