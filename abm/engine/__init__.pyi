from .parameters import variation as variation
