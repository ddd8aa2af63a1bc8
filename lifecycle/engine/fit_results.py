"""The names in a fit's result, which a run reads when it draws from one, as do its tables and plots."""

import xarray as xr

PARAMETER, OTHER_PARAMETER = "parameter", "other_parameter"
OURS = "fit_"  # put before a result's name if the model has taken it


def own(result: xr.Dataset, name: str) -> xr.DataArray:
    """One of a fit's own results, even if a parameter has its name."""
    return result[OURS + name] if OURS + name in result else result[name]
