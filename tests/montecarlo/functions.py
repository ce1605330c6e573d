"""A plain function of normals, as an integrand."""

import numpy as np


class Function:
    factors = 1

    def __init__(self, function, steps=3):
        self.function, self.steps, self.durations = function, steps, np.ones(steps)

    def __call__(self, normals):
        return self.function(normals)
