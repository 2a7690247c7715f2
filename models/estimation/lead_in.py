"""A new filter's track begins at the least-squares position, and joins the filter's own over two minutes.

Until the multipath has changed a few times, a second code brings as much noise as news, and the filter alone can be
the worse of the two.
"""

from dataclasses import replace
from math import sqrt

from seafix.models.estimation.estimate import Estimate
from seafix.models.ranging.observed import Observed

_LASTS_S = 120.0
# A difference beyond the filter's own sigma is a wild code, which this many epochs outvote, or else it is real.
_WIDE_LASTS_EPOCHS = 4
_SURELY_REAL_SIGMAS = 3.0  # as in an ionospheric storm


class LeadIn:
    """The first epoch's difference is what fades, so the noise of later least-squares positions stays out."""

    def __init__(self, observed: Observed, filtered: Estimate, plain: Estimate) -> None:
        self._start, self._covariance_m2 = observed.sent.tracked.time, plain.covariance_enu_m2
        self._offset_m = plain.ecef_m - filtered.ecef_m
        level_m = observed.enu_axes[:2].dot(self._offset_m)
        self._sigmas = sqrt(level_m.dot(level_m) / filtered.covariance_enu_m2[:2, :2].trace())
        self._epochs = 0

    def eased(self, observed: Observed, filtered: Estimate) -> Estimate:
        """Call once for each epoch, the first included."""
        age_s = abs(observed.sent.tracked.time - self._start)
        share = 1 - max(age_s / _LASTS_S, (self._sigmas > 1) * self._epochs / _WIDE_LASTS_EPOCHS)
        self._epochs += 1
        if share <= 0 or self._sigmas > _SURELY_REAL_SIGMAS:
            return filtered
        return replace(
            filtered,
            ecef_m=filtered.ecef_m + share * self._offset_m,
            covariance_enu_m2=(1 - share) * filtered.covariance_enu_m2 + share * self._covariance_m2,
        )
