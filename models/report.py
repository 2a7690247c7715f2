"""Puts an epoch's working into the form in which it is published."""

from math import sqrt

import numpy as np

from seafix.models.arrays import Floats
from seafix.models.estimation.estimate import Estimate
from seafix.models.estimation.standalone import Checked
from seafix.models.fix import Atmosphere, Fix, Sky, Solution
from seafix.models.frames import Geodetic
from seafix.models.integrity.protection import Protection, integrity_of
from seafix.models.integrity.raim import Verdict
from seafix.models.ranging.observed import Sent


def sky_of(sent: Sent, checked: Checked | None, used: tuple[Verdict, Floats] | None = None) -> Sky:
    """`used` is the verdict behind a fix, and each satellite's residual at its position."""
    channels, known = sent.tracked.channels, sent.orbits.known
    unknown, nobody = np.full(len(known), np.nan), np.zeros(len(known), np.bool_)
    return Sky(
        sats=channels.sats,
        signals=channels.signals[channels.first],
        cn0_dbhz=sent.tracked.cn0_dbhz[channels.first],
        azimuth_rad=np.where(known, checked.observed.azimuth_rad, np.nan) if checked else unknown,
        elevation_rad=np.where(known, checked.observed.elevation_rad, np.nan) if checked else unknown,
        residual_m=used[1] if used else unknown,
        has_orbit=known,
        used=used[0].snapshot.used if used else nobody,
        excluded=used[0].excluded if used else nobody,
    )


def fix_of(checked: Checked, verdict: Verdict, estimate: Estimate, protection: Protection, level_m: float) -> Fix:
    observed, snapshot = checked.observed, verdict.snapshot
    residual_m = np.where(observed.usable, snapshot.residuals_m(observed.shift_enu_m(estimate.ecef_m)), np.nan)
    used_m = residual_m[snapshot.chosen]
    solution = Solution(
        site=Geodetic.from_ecef(estimate.ecef_m),
        covariance_enu_m2=estimate.covariance_enu_m2,
        velocity_enu_mps=estimate.velocity_enu_mps,
        speed_sigma_mps=estimate.speed_sigma_mps,
        dops=snapshot.dops(),
        residual_rms_m=sqrt(used_m.dot(used_m) / len(used_m)),
        correction_age_s=estimate.correction_age_s,
        station_id=estimate.station_id,
        base_ecef_m=estimate.base_ecef_m,
    )
    return Fix(
        time=checked.time,
        kind=estimate.kind,
        solution=solution,
        integrity=integrity_of(verdict, protection, level_m),
        sky=sky_of(observed.sent, checked, (verdict, residual_m)),
        atmosphere=Atmosphere(
            air=observed.air,
            zenith_dry_m=observed.troposphere.zenith_dry_m,
            zenith_wet_m=observed.troposphere.zenith_wet_m,
            zenith_ionosphere_m=observed.ionosphere.zenith_m,
        ),
    )
