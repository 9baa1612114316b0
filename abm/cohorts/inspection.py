"""What the app needs from a `CohortModel`, beyond the model's public names."""

import xarray as xr

from .cohort_model import CohortModel


def ungrouped_lanes(model: CohortModel) -> xr.Dataset:
    """Return the lanes in the age classes that were counted, whatever `lanes.ages_years` asks.

    They are the model's own arrays and not a copy, so the caller must not change them.
    """
    return model._fine_lanes
