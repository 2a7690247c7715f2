"""One receiver's epochs, through the stages: orbits, observables, estimation, integrity, positioning, monitors, vessel.

An epoch enters at `Pipeline.feed`, and goes down this file: `_take_epoch` notes its time, `_solve` gives the checked
least-squares solution, `_position` filters and bounds it and runs the monitors, and `_report` moves it to the vessel's
reference point. docs/developing/epoch.md gives each stage's equations.
"""

from typing import TYPE_CHECKING

from msgspec import structs

from seafix.models.core.constants import KNOT_MPS
from seafix.models.core.gps_time import LeapSeconds
from seafix.models.integrity.raim import RaimResult
from seafix.models.messages.corrections import StateCorrections
from seafix.models.messages.ephemerides import GlonassEphemeris, KeplerEphemeris, KlobucharCoefficients, SatelliteHealth
from seafix.models.messages.fix import Fix, Integrity, Sky, Threat
from seafix.models.messages.inputs import AntennaChoice, Epoch, GlonassBiases, Message, RadioStatus, Silence, Station
from seafix.models.messages.osnma import InavData, InavPage
from seafix.models.messages.settings import Settings
from seafix.models.monitors.cadence import Cadence
from seafix.models.monitors.evidence import evidence_of
from seafix.models.monitors.order import EpochOrder, Repetition
from seafix.models.monitors.threats import Findings, ThreatMonitor, with_findings
from seafix.models.monitors.time_steps import TIME_BACK, why_ranges_are_false
from seafix.models.observables.cycle_slips import CarrierArcs, CycleSlipDetector
from seafix.models.observables.observations import SignalSelector
from seafix.models.observables.residuals import RangeModel, Transmissions
from seafix.models.orbits.navigation_data import NavigationStore
from seafix.models.orbits.products import Products
from seafix.models.osnma.authenticator import Authenticator
from seafix.models.positioning.model_choice import ModelChoice, ModelSet
from seafix.models.positioning.no_fix import why_no_fix
from seafix.models.positioning.report import fix_of, sky_of
from seafix.models.positioning.standalone import AntennaEpoch, SinglePointSolution, StandaloneSolver
from seafix.models.vessel.state import Vessel

if TYPE_CHECKING:
    from seafix.models.positioning.differential.solver import DifferentialSolver

_BASE_MODES = "dgnss", "rtk"
_REPLAYED = Threat("spoofing", TIME_BACK, "time has gone back, to measurements that were heard before", discredits=True)


def _filter_model(settings: Settings) -> object:
    """The settings that give the stand-alone filter's states their meaning. Signals may come and go, as they do."""
    solver = settings.solver
    mode = "single" if solver.estimator == "kalman" and solver.mode in _BASE_MODES else solver.mode
    return structs.replace(
        solver, mode=mode, systems="", frequencies="all", elevation_mask_deg=0
    ), settings.integrity.bound


class Pipeline:
    """The solver of one receiver. Whether its fix is valid is for the `Navigator` above it to say."""

    def __init__(self, settings: Settings, products: Products | None, vessel: Vessel, *, live: bool) -> None:
        """`live` promises a `Silence` for every pause, so that a leap in the receiver's time can be told from a gap."""
        self._settings, self._products, self._vessel, self._live = settings, products or Products(), vessel, live
        self.navigation = NavigationStore()
        self.osnma = Authenticator(settings, self.navigation.orbits)
        self._start_solving()
        self.antenna_epoch: AntennaEpoch | None = None  # behind the last fix
        self.order, self._cadence = EpochOrder(), Cadence()
        self.monitor = ThreatMonitor(settings.integrity, vessel.trust, live)
        self._antenna = AntennaChoice()

    def reconfigure(self, settings: Settings) -> None:
        """The navigation data and the monitors are kept. So is each filter whose states still mean the same."""
        old, self._settings = self._settings, settings
        self.monitor.reconfigure(settings.integrity)
        if _filter_model(old) != _filter_model(settings):
            self._start_solving()
            return
        self._signals = SignalSelector(settings.solver)
        if old.solver.elevation_mask_deg != settings.solver.elevation_mask_deg:
            kept = self._standalone.filter
            self._start_estimating()
            self._standalone.filter = kept
        self._standalone.filter.limit_speed(settings.integrity.max_speed_kn * KNOT_MPS)
        if (old.solver, old.base, old.weather) != (settings.solver, settings.base, settings.weather):
            self.restart_differential()

    def restart_differential(self) -> None:
        self._differential: DifferentialSolver | None = None
        if self._settings.solver.mode in _BASE_MODES:
            from seafix.models.positioning.differential import solver

            self._differential = solver.DifferentialSolver(
                self._settings, self.navigation.orbits, self._models.ionosphere
            )

    def feed(self, message: Message) -> Fix | None:
        """A fix for each `Silence`, and for each `Epoch`, which `repetition` must have found new."""
        if self._differential and isinstance(message, Station | GlonassBiases):
            self._differential.describe_rover(message)
        match message:
            case Epoch():
                return self._take_epoch(message)
            case Silence():
                self.monitor.time.silence(message.duration_s)
                return self._report(*self._no_fix("the receiver sends no measurements; check its power and its cable"))
            case AntennaChoice():
                self._follow_antenna(message)
            case KeplerEphemeris() | GlonassEphemeris() | KlobucharCoefficients() | LeapSeconds() | SatelliteHealth():
                self.navigation.add(message)
            case InavPage() | InavData():
                self.osnma.add(message)
            case StateCorrections() if self._models.corrections:
                self._models.corrections.source.add(message)
            case RadioStatus():
                self.monitor.radio.update(message)
            case Station():
                self._models.describe(message)
        return None

    def feed_base(self, message: Message) -> None:
        """A base station's navigation data serves the receiver too. The rest is for DGNSS and RTK."""
        if isinstance(message, KeplerEphemeris | GlonassEphemeris | KlobucharCoefficients):
            self.navigation.add(message)
        elif self._differential:
            self._differential.feed_base(message)

    def repetition(self, epoch: Epoch) -> Repetition | None:
        """None for a new epoch. Otherwise a link has sent it again, or after a later one."""
        last = self._vessel.trust.last
        return self.order.repetition(epoch, last.time if last else None)

    def refuse(self, repetition: Repetition) -> Fix | None:
        """In place of `feed`, for an epoch that is not new. Only a replay gives a fix, which has no position."""
        fix, _ = self._no_fix("the receiver's data is being sent again")
        return self._report(fix, Findings([_REPLAYED])) if repetition == "replayed" else None

    def catch_up(self) -> None:
        """For idle time after a fix: does work that the next epoch would otherwise begin with. It changes no result."""
        self._standalone.filter.catch_up()
        self.osnma.catch_up()

    def _start_solving(self) -> None:
        settings, solver, navigation = self._settings, self._settings.solver, self.navigation
        # Orbits and atmosphere
        self._models = ModelChoice(settings, self._products, navigation.orbits, navigation.ionosphere)
        # Observables
        self._signals = SignalSelector(solver)
        uses_carriers = solver.estimator == "kalman" or solver.mode in _BASE_MODES
        self._detect_slips = CycleSlipDetector().detect if uses_carriers else CarrierArcs.ignored
        self._start_estimating()
        self.restart_differential()

    def _start_estimating(self) -> None:
        settings, solver = self._settings, self._settings.solver
        self._ranges = RangeModel(solver, self._models.ionosphere, self._vessel.weather)
        self._ranges.code_excess_m2.value = self._vessel.trust.code_excess_m2
        max_speed_mps, bounds_filter = settings.integrity.max_speed_kn * KNOT_MPS, settings.integrity.bound == "filter"
        self._standalone = StandaloneSolver(solver, self._ranges, max_speed_mps, bounds_filter=bounds_filter)

    def _take_epoch(self, epoch: Epoch) -> Fix:
        self.order.note(epoch)
        self.antenna_epoch = None
        self.monitor.note_epoch(epoch, self.order.measured_again)
        if self.osnma.note_epoch(epoch.time, self.monitor.trust):
            self._standalone.restart()
        fix, findings = self._no_fix(self._antenna.doubt) if self._antenna.doubt else self._solve(epoch)
        self._vessel.trust.code_excess_m2 = self._ranges.code_excess_m2.value
        self.navigation.provenance.judge(self.monitor.is_suspicious, fix.integrity.hpl_m is not None)
        return self._report(fix, findings)

    def _solve(self, epoch: Epoch) -> tuple[Fix, Findings]:
        # Orbits and observables: the signals to use, their cycle slips, and the satellites as they transmitted.
        healthy = self.navigation.signal_health.healthy_part(epoch)
        observations = self._signals.select(healthy, self.navigation.orbits.channels)
        model_set = self._models.model_set(observations)
        transmissions = Transmissions.from_source(model_set.source, observations, self._detect_slips(observations))
        self.osnma.bar(observations.channels.sats, transmissions.orbits.known, epoch.time)
        # Estimation and integrity: the atmosphere and observed minus computed at a trial position, then least squares
        # on this epoch alone, with fault detection and exclusion (RAIM).
        single_point = self._standalone.single_point(transmissions) if transmissions.orbits.known.any() else None
        if not (single_point and single_point.raim and single_point.raim.consistent):
            return self._without_position(epoch, transmissions, single_point)
        if self._cadence.is_mistimed(epoch.time, single_point.time, epoch.clock_reset):
            return self._no_fix("the time of this epoch is damaged")
        return self._position(single_point, single_point.raim, model_set)

    def _position(
        self, single_point: SinglePointSolution, raim: RaimResult, model_set: ModelSet
    ) -> tuple[Fix, Findings]:
        vessel, level_m = self._vessel, self._settings.integrity.accuracy_level_m
        # Positioning: the Kalman filter and its protection level, then DGNSS or RTK if a base improves on it.
        model_set = self._models.labelled(model_set, single_point.residuals.sats[raim.snapshot.used], single_point.time)
        estimate, velocity = self._standalone.estimate(single_point, raim, model_set)
        self.antenna_epoch = AntennaEpoch(single_point, estimate.velocity_enu_mps)
        estimate = vessel.weather_correction.corrected(estimate, single_point.time)
        single_epoch, protection = self._standalone.filter.protection(single_point.residuals, raim, estimate, level_m)
        fix = standalone_fix = fix_of(single_point, raim, estimate, protection, level_m)
        better = None
        if self._differential and (
            better := self._differential.improve(single_point, model_set.source, estimate, protection)
        ):
            fix = fix_of(single_point, better.raim, better.estimate, better.protection, level_m)
        if self._settings.solve.smooth and (taken := self._standalone.filter.taken):
            from seafix.models.positioning.trace import Trace

            fix = structs.replace(fix, trace=Trace.of(self._settings.solver, *taken, better))
        # Monitors: they watch the stand-alone position, so that a base's fault is not taken for spoofing.
        evidence = evidence_of(standalone_fix, raim, single_epoch, velocity)
        findings = self.monitor.with_fix(standalone_fix, evidence, vessel.readings(single_point.time))
        if findings.restart_filter and estimate.velocity_enu_mps is not None:
            self._standalone.restart()
        return fix, findings

    def _report(self, fix: Fix, findings: Findings) -> Fix:
        # Vessel: from the antenna to the reference point.
        vessel, use = self._vessel, self._models.corrections
        fix = vessel.reference_point.move(with_findings(fix, findings))
        parts = (
            self.osnma,
            vessel.weather,
            self._models,
            vessel.weather_correction,
            self.monitor.radio,
            self._differential,
        )
        notices = [notice for part in parts if part for notice in part.notices]
        return structs.replace(
            fix,
            notices=tuple(filter(None, [self._antenna.notice, *notices, *fix.notices])),
            corrections_lost=bool(
                (self._differential and self._differential.is_lost(fix.time)) or (use and use.is_lost)
            ),
            corrections=use.state if use and fix.solution else None,
            expects_corrections=use is not None,
            authenticated=self.osnma.authenticated(fix),
            leap=self.navigation.leap,
        )

    def _without_position(
        self, epoch: Epoch, transmissions: Transmissions, single_point: SinglePointSolution | None
    ) -> tuple[Fix, Findings]:
        """For an epoch that least squares could not solve, or that failed RAIM. It says why, and keeps the sky."""
        orbits, excess_s = self.navigation.orbits, self.monitor.time.range_excess_s
        orbits.withdraw_saved_if_outnumbered(transmissions.observations.channels.sats[transmissions.orbits.known])
        reason = self.osnma.why_no_fix(transmissions.orbits.known) or self._models.why_no_orbits
        reason = reason or why_no_fix(transmissions, single_point, orbits.store)
        sky = sky_of(transmissions, single_point)
        fix, _ = self._no_fix(why_ranges_are_false(excess_s) if excess_s else reason, sky)
        return fix, self.monitor.without_fix(epoch.time, sky)

    def _no_fix(self, reason: str, sky: Sky | None = None) -> tuple[Fix, Findings]:
        """A fix with no position, and with the warnings that outlast an epoch."""
        integrity = Integrity(accuracy_level_m=self._settings.integrity.accuracy_level_m, reason="no position")
        fix = Fix(time=self._vessel.now, reason=reason, integrity=integrity, sky=sky or Sky())
        return fix, Findings(self._vessel.trust.threats)

    def _follow_antenna(self, choice: AntennaChoice) -> None:
        """When the decoder turns to another antenna on the port, the filter and the monitors start again."""
        self._antenna = choice
        if choice.changed:
            self._standalone.restart()
            self.order = EpochOrder()
            self.monitor = ThreatMonitor(self._settings.integrity, self._vessel.trust, self._live)
