"""Goes on from the last trusted position while there is no valid one."""

from math import atan2, degrees, hypot, sqrt

from msgspec import structs

from seafix.models.core.constants import KNOT_MPS
from seafix.models.core.frames import Geodetic
from seafix.models.core.gps_time import GpsTime
from seafix.models.messages.fix import Fix, Threat
from seafix.models.messages.inputs import Heading, MotionReading
from seafix.models.messages.reckoning import DeadReckoning, LastPosition
from seafix.models.messages.settings import IntegritySettings
from seafix.models.messages.solution import Solution
from seafix.models.monitors.expectation import Expectation, Lane
from seafix.models.monitors.threats import Findings, with_findings
from seafix.models.monitors.time_steps import TIME_BACK, TIME_JUMP
from seafix.models.vessel.reckoning.clock import ElapsedClock
from seafix.models.vessel.reckoning.drag import DragMonitor
from seafix.models.vessel.reckoning.logbook import Logbook, Mark, rhumb_m, sailed
from seafix.models.vessel.reckoning.methods import BY_COURSE, BY_HEADING, BY_LOG, Forecast, best_of
from seafix.models.vessel.reckoning.odometer import Odometer, Run

_LOG_SET_ASIDE = "heading and log do not match the track, so dead reckoning would not use the log"
_AT_REST_MPS = 0.1
_LONGEST_LEG_S = 60.0
_COARSE_CLOCK_S, _COARSEST_CLOCK_S = 5.0, 10.0
_SLOW_TO_SHOW = {"track": 30.0, "motion": 3.0}  # by check: how long positions may have been false before its warning
_DISPUTE_LASTS_S = 900.0  # after so long, what parts the track from heading and log is taken for a current
_POOR_TIMES, _POOR_BY_M = 2.0, 5.0
_RETURNED_RADII = 1.5
_RADII = 3.0  # of the 95 % radius: a sound position is never so far out
_OF_STRONGEST_CURRENT = 0.4  # the current may change by so much during an outage
_SWERVE_MPS2, _SWERVE_S = 0.5, 10.0  # of a manoeuvre that no instrument sees
_MOSTLY_HEARD = 0.02


def _bearing_deg(vector: complex) -> float:
    return degrees(atan2(vector.real, vector.imag)) % 360


class DeadReckoner:
    """Learns from each trusted fix of the vessel, and gives every invalid one a dead-reckoned position."""

    def __init__(self, settings: IntegritySettings) -> None:
        self.settings = settings
        self._clock, self._odometer, self._logbook, self._drag = ElapsedClock(), Odometer(), Logbook(), DragMonitor()
        self._good: tuple[Geodetic, GpsTime, float] | None = None  # with the odometer's time
        self._antenna: object = None  # of the track. None once suspicion has broken it
        self._disputed_s: float | None = None  # since when the track and the instruments have disagreed
        self._is_dragged = self._distrusts_log = False
        self._checks: set[str] = set()  # that warned of the last fix
        self._accepted: set[str] = set()  # those that the officer has overruled, for as long as they stand
        self._by_log: Forecast | None = None  # the latest, if it has passed its trials

    def note_reading(self, reading: MotionReading) -> None:
        self._odometer.take(reading)

    def follow(self, fix: Fix, arrival_s: float | None = None) -> Fix:
        """For each fix as it is published. Its validity is left as it is."""
        signs = self._signs(fix) if fix.threats or self._checks else []
        doubts_time = bool(signs) and any(sign.check in (TIME_BACK, TIME_JUMP) and sign.discredits for sign in signs)
        self._odometer.advance(self._clock.advance(fix.time, arrival_s, is_suspect=doubts_time))
        solution = fix.valid_solution
        if self._is_suspect(signs, solution):
            self._distrust(signs)
        elif solution and fix.time:
            self._trust(fix, fix.time, solution)
        if self._distrusts_log:
            fix = structs.replace(fix, notices=(*fix.notices, _LOG_SET_ASIDE))
        if solution is None:
            return self._with_reckoning(fix)
        if not self._is_dragged or any(sign.check == "track" for sign in signs):
            return fix
        reason = "the position is being drawn away from where heading and log put the vessel"
        return with_findings(fix, Findings([*fix.threats, Threat("spoofing", "track", reason)]))

    def break_track(self) -> None:
        """The point that is published has been moved on the vessel. That step is no drift."""
        self._antenna = None

    def forget(self) -> None:
        """Every position so far has turned out to be suspect."""
        self._logbook, self._good, self._antenna, self._by_log = Logbook(), None, None, None

    def accept(self) -> None:
        """The officer vouches for the present position, so the track begins anew from it."""
        self._antenna, self._disputed_s, self._is_dragged = None, None, False
        self._accepted = set(self._checks)
        self._logbook.marks.clear()

    @property
    def proven_heading(self) -> Heading | None:
        """A magnetic heading less its learnt offset, once it and the log have matched the track."""
        odometer = self._odometer
        if not (self._by_log and odometer.north and odometer.north.is_magnetic and odometer.has_heading):
            return None
        return Heading(_bearing_deg(odometer.heading * self._by_log.factor), "compass")

    def departure(self) -> Mark | None:
        """The last trusted position, to reckon from later on, whatever is trusted meanwhile."""
        return self._logbook.last if self._logbook.last and self._logbook.forecasts() else None

    def miss_m(self, time: GpsTime, site: Geodetic, departure: Mark | None = None) -> float | None:
        """How far a position is from the reckoned one. None if there is none."""
        if (start := departure or self.departure()) is None:
            return None
        return abs(rhumb_m(start.site, site) - best_of(start.forecasts).distance_m(self._run_until(time, start)))

    def agrees(self, time: GpsTime, site: Geodetic, bound_m: float, departure: Mark | None = None) -> bool | None:
        """Whether dead reckoning bears out a position with this error bound. None if there is none."""
        start, miss_m = departure or self.departure(), self.miss_m(time, site, departure)
        if start is None or miss_m is None:
            return None
        run, forecast = self._run_until(time, start), best_of(start.forecasts)
        unseen_s = abs(run.elapsed_s if forecast.method == BY_COURSE else forecast.blind_s(run))
        swerve_m = min(_SWERVE_MPS2 * unseen_s**2 / 2, _SWERVE_S * abs(start.ground_mps or 0))
        return miss_m <= bound_m + _RADII * self._radius_m(start, forecast, run) + swerve_m

    def radius_m(self, time: GpsTime, departure: Mark) -> float:
        """Of the position that is reckoned from `departure`."""
        return self._radius_m(departure, best_of(departure.forecasts), self._run_until(time, departure))

    def expectation(self, time: GpsTime) -> Expectation | None:
        """None unless instruments show where the vessel has gone. Without them it may have gone anywhere."""
        if (start := self._logbook.last) is None or not start.heading or self._clock.step_s(time) is None:
            return None
        run, forecast = self._run_until(time, start), self._best()
        if forecast.method == BY_COURSE or not forecast.record.is_tried or run.elapsed_s <= 0:
            return None
        if forecast.blind_s(run) > _MOSTLY_HEARD * run.elapsed_s:
            return None
        distance_m, radius_m = forecast.distance_m(run), self._radius_m(start, forecast, run)
        width_m = max(
            _RADII * radius_m, _OF_STRONGEST_CURRENT * self.settings.max_current_kn * KNOT_MPS * run.elapsed_s
        )
        width_m += 2 * start.timing_m
        if forecast.method == BY_LOG:  # the log may have failed in the outage
            without_log_m = self._logbook.forecasts().get(BY_HEADING, forecast).distance_m(run) - distance_m
            reach = Lane(0j, without_log_m, width_m)
        else:  # at any speed, ahead or astern, but only the way that it has headed
            top_mps, steadiness = self.settings.max_speed_kn * KNOT_MPS, min(abs(run.heading_s) / run.elapsed_s, 1.0)
            width_m += top_mps * run.elapsed_s * sqrt(1 - steadiness**2)
            ahead_m = top_mps * run.heading_s
            reach = Lane(-ahead_m / 4, ahead_m, width_m)
        return Expectation(since=start.time, site=sailed(start.site, distance_m), radius_m=radius_m, reach=reach)

    def _signs(self, fix: Fix) -> list[Threat]:
        """Of spoofing, less the warnings that the officer has overruled."""
        signs = [threat for threat in fix.threats if threat.kind == "spoofing"]
        self._checks = {sign.check for sign in signs}
        self._accepted &= self._checks
        return [sign for sign in signs if sign.discredits or sign.check not in self._accepted]

    def _is_suspect(self, signs: list[Threat], solution: Solution | None) -> bool:
        """A dispute between a valid track and the instruments may be their fault, so it does not count for ever."""
        start, now_s = self._logbook.last, self._odometer.run.elapsed_s
        if solution and start and self._is_dragged:
            run, forecast = self._odometer.run.since(start.run), self._best()
            miss_m = abs(rhumb_m(start.site, solution.site) - forecast.distance_m(run))
            self._is_dragged = miss_m > _RETURNED_RADII * self._radius_m(start, forecast, run) + solution.h95_m
        if not (signs or self._is_dragged):
            self._disputed_s = None
            return False
        if any(sign.blames_the_signals for sign in signs):
            return True
        if self._disputed_s is None:  # with no history, nothing shows that the instruments were ever right
            has_history = start is not None and self._best().record.is_tried and self._best().method != BY_COURSE
            self._disputed_s = now_s - _DISPUTE_LASTS_S * (not has_history)
        if solution is None or now_s - self._disputed_s < _DISPUTE_LASTS_S:
            return True
        self._is_dragged = False
        return False

    def _distrust(self, signs: list[Threat]) -> None:
        unseen_s = max((_SLOW_TO_SHOW.get(sign.check, 0.0) for sign in signs), default=0.0)
        if self._antenna is not None and unseen_s and self._logbook.marks:
            self._go_back_to(self._logbook.mark_before(self._odometer.run.elapsed_s - unseen_s))
        self._antenna = None

    def _go_back_to(self, mark: Mark) -> None:
        if self._logbook.last and mark.run.elapsed_s < self._logbook.last.run.elapsed_s:
            self._logbook.strike_out_after(mark)
            self._by_log = self._by_log and mark.forecasts.get(BY_LOG)
            self._good = mark.site, mark.time, mark.run.elapsed_s

    def _trust(self, fix: Fix, time: GpsTime, solution: Solution) -> None:
        odometer, logbook = self._odometer, self._logbook
        self._good = solution.site, time, odometer.run.elapsed_s
        h95_m, was_on_time, last = (fix.stated_accuracy or solution).h95_m, self._clock.set(time), logbook.last
        antenna, continues = (fix.source, solution.reference), False
        if last and was_on_time and self._antenna == antenna:
            run = odometer.run.since(last.run)
            continues = run.elapsed_s <= _LONGEST_LEG_S
            # The last fixes before an outage are often the worst, and would make a poor start.
            is_poor = h95_m > _POOR_TIMES * last.h95_m + _POOR_BY_M
            if is_poor and h95_m > _POOR_TIMES * self._radius_m(last, self._best(), run):
                return
        self._antenna, north_changed, ground_mps = antenna, odometer.choose_north(), solution.ground_mps
        has_heading = odometer.has_heading
        clock_step_s = min(odometer.step_s, _COARSEST_CLOCK_S) if odometer.step_s >= _COARSE_CLOCK_S else 0.0
        mark = Mark(
            time=time,
            site=solution.site,
            h95_m=h95_m,
            timing_m=abs(ground_mps or 0) * clock_step_s,
            ground_mps=ground_mps,
            run=odometer.run,
            heading=odometer.heading if has_heading else None,
            water_mps=odometer.water_mps if has_heading and odometer.has_log else None,
        )
        ends_a_leg = logbook.enter(mark, odometer.north, continues=continues, north_changed=north_changed)
        if not ends_a_leg:
            return
        by_log = mark.forecasts.get(BY_LOG)
        self._distrusts_log = by_log is not None and by_log.record.is_tried and by_log is not self._best()
        self._by_log = by_log if by_log and by_log.record.is_tried and not self._distrusts_log else None
        if start := self._drag.start_of_drag(logbook, self.settings.max_current_kn):
            self._go_back_to(start)
            self._antenna, self._is_dragged, self._disputed_s = None, True, odometer.run.elapsed_s

    def _with_reckoning(self, fix: Fix) -> Fix:
        odometer, start = self._odometer, self._logbook.last
        if start is None or self._good is None:
            return fix
        run, forecast = odometer.run.since(start.run), self._best()
        velocity_mps = forecast.velocity_mps(odometer.heading, odometer.water_mps)
        method = forecast.method if odometer.has_heading else BY_COURSE
        reckoning = DeadReckoning(
            site=sailed(start.site, forecast.distance_m(run)),
            radius_m=self._radius_m(start, forecast, run),
            elapsed_s=max(run.elapsed_s, 0.0),
            method=BY_HEADING if method == BY_LOG and not odometer.has_log else method,
            sog_kn=abs(velocity_mps) / KNOT_MPS,
            cog_deg=_bearing_deg(velocity_mps) if abs(velocity_mps) > _AT_REST_MPS else None,
        )
        site, time, then_s = self._good
        last_good = LastPosition(site, time, max(odometer.run.elapsed_s - then_s, 0.0))
        return structs.replace(fix, dead_reckoning=reckoning, last_good=last_good)

    def _best(self) -> Forecast:
        return best_of(self._logbook.forecasts())

    def _run_until(self, time: GpsTime, start: Mark) -> Run:
        return self._odometer.after(self._clock.step_s(time) or 0.0).since(start.run)

    def _radius_m(self, start: Mark, forecast: Forecast, run: Run) -> float:
        """A silent instrument's last reading is held, which does no better than a method without it."""
        forecasts = start.forecasts
        parts_m = [start.h95_m, start.timing_m / 2, forecast.radius_m(run)]
        if forecast.method != BY_COURSE and run.no_heading_s:
            parts_m.append(forecasts[BY_COURSE].radius_m(Run(run.no_heading_s)))
        if forecast.method == BY_LOG and run.no_water_s > run.no_heading_s:
            lesser = forecasts.get(BY_HEADING, forecasts[BY_COURSE])
            parts_m.append(lesser.radius_m(run) * (run.no_water_s - run.no_heading_s) / max(run.elapsed_s, 1.0))
        return hypot(*parts_m)
