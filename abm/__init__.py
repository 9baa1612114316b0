"""What happens: the model, its scenarios, and experiments with them.

Example:
    >>> from epilanes import abm
    >>> model = abm.EpidemicModel("village-mkole", rng=1).run()
    >>> int(model.lanes.infections.sum()) == model.summary["infections"]
    True
"""

import lazy_loader

# It exports what `__init__.pyi` lists. Each name is imported on first use, for a quick start.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
