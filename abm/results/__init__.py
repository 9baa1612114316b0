"""What is counted? The lanes of time × age, costs and DALYs, and a run's summary."""

import lazy_loader

# It exports what `__init__.pyi` lists. Each name is imported on first use, for a quick start.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
