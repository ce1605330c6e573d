"""From a presimulation to a trial density: the paper's method, and its rivals."""
