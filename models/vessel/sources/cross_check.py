"""What the receivers say of each other: who is wrong where they disagree, and whether one spoofer holds them all."""

from itertools import combinations

from seafix.models.core.constants import KNOT_MPS
from seafix.models.messages.fix import FixKind
from seafix.models.messages.settings import IntegritySettings
from seafix.models.monitors.jumps import JUMP
from seafix.models.vessel.reckoning.reckoner import DeadReckoner
from seafix.models.vessel.sources.candidate import BESIDE_SUSPECT, Candidate
from seafix.models.vessel.sources.pair import Pair, Verdict
from seafix.models.vessel.sources.reckoning_proof import PROVEN_S, ReckoningProof
from seafix.models.vessel.sources.same_spot import SAME_SPOT

_START_S = 120.0  # in which two receivers that are switched on together both get a position


class CrossCheck:
    """Compares every two receivers, and withholds or doubts the fixes that the comparison speaks against."""

    def __init__(self, candidates: list[Candidate], settings: IntegritySettings, reckoner: DeadReckoner) -> None:
        self.settings, self._reckoner = settings, reckoner
        self.pairs = [Pair(*two, settings.max_speed_kn * KNOT_MPS) for two in combinations(candidates, 2)]
        self._proofs = {one: ReckoningProof(one, self.pairs_of(one), reckoner) for one in candidates}

    def reconfigure(self, candidates: list[Candidate], settings: IntegritySettings) -> None:
        """What is known of two receivers that both stay is kept."""
        known = {frozenset([pair.first, pair.second]): pair for pair in self.pairs}
        self.settings = settings
        self.pairs = [known.get(frozenset(two)) or Pair(*two, 0.0) for two in combinations(candidates, 2)]
        for pair in self.pairs:
            pair.max_speed_mps = settings.max_speed_kn * KNOT_MPS
        self._proofs = {one: self._proofs.get(one) or ReckoningProof(one, [], self._reckoner) for one in candidates}
        for one, proof in self._proofs.items():
            proof.pairs = self.pairs_of(one)

    def pairs_of(self, one: Candidate) -> list[Pair]:
        return [pair for pair in self.pairs if one in (pair.first, pair.second)]

    def check(self, reporter: Candidate, chosen: Candidate | None) -> None:
        """After each result of any receiver. `chosen` is the officer's."""
        for pair in self.pairs_of(reporter):
            pair.compare(reporter)
        for pair in self.pairs:
            self._judge_spot(pair)
            if pair.disagree and pair.is_current and not (pair.verdict and pair.verdict.is_firm):
                pair.verdict = self._verdict(pair)
            if pair.disagree and pair.unheard_s < self.settings.jump_hold_s:
                self._enforce(pair, chosen)
        for proof in self._proofs.values():
            proof.check(self.settings.jump_hold_s)

    def accept(self, one: Candidate) -> None:
        """The officer has found its position right."""
        self._proofs[one].is_accepted = True
        for pair in self.pairs_of(one):
            pair.same_spot_is_accepted = pair.same_spot.is_raised
            if pair.disagree:
                pair.verdict = Verdict(pair.other(one), "the officer", is_firm=True, vouches=True)

    def disagreement(self, one: Candidate) -> str:
        """With another receiver, as the cause of an alert."""
        for pair in self.pairs_of(one):
            names = f"{pair.first.name} and {pair.second.name}"
            if pair.clocks_apart_s:
                return f"the times of {names} differ by {pair.clocks_apart_s:.0f} s"
            if pair.disagree and pair.is_current:
                blame = f"; {pair.verdict.wrong.name} is wrong, by {pair.verdict.witness}" if pair.verdict else ""
                return f"{names} are {pair.distance_m:.0f} m apart{blame}"
        return ""

    def _judge_spot(self, pair: Pair) -> None:
        spot, two = pair.same_spot, (pair.first, pair.second)
        if spot.is_raised and not (spot.were_ever_apart or pair.same_spot_is_accepted):
            is_new = all(one.heard_s < _START_S and not {JUMP, SAME_SPOT} & one.trust.holds.keys() for one in two)
            if is_new:  # what one gave before the other could be compared was already the spoofer's
                self._reckoner.forget()
        for one in two:
            if spot.is_raised and not pair.same_spot_is_accepted:
                reason = f"two antennas that are {spot.baseline_m:.0f} m apart report the same spot"
                if SAME_SPOT not in one.trust.holds and one.usable_s < PROVEN_S:
                    one.trust.trusted = None  # so that the leap to the true position, when it comes, is a return
                one.trust.hold(SAME_SPOT, reason, self.settings.jump_hold_s)
                one.withhold(reason, SAME_SPOT)
            elif spot.are_apart and not any(each.same_spot.is_raised for each in self.pairs_of(one)):
                one.trust.lift(SAME_SPOT)

    def _verdict(self, pair: Pair) -> Verdict | None:
        two = pair.first, pair.second
        verdict = self._by_a_third(pair) or pair.verdict_by_track()
        suspects = [one for one in two if _is_suspect(one)]
        if len(suspects) == 1 and not (verdict and verdict.is_firm):
            vouches = verdict is not None and verdict.wrong is suspects[0]
            return Verdict(suspects[0], "its own signs of spoofing", is_firm=True, vouches=vouches)
        if verdict or not pair.has_just_met:  # after a drag, the dead reckoning has gone with the one in use
            return verdict if verdict and verdict.is_firm else pair.verdict or verdict
        answers = [self._proofs[one].agrees() for one in two]
        if set(answers) == {True, False} and (pair.have_agreed or two[answers.index(True)].usable_s >= PROVEN_S):
            return Verdict(two[answers.index(False)], "dead reckoning", is_firm=pair.have_agreed)
        return None

    def _by_a_third(self, pair: Pair) -> Verdict | None:
        for near in (pair.first, pair.second):
            for with_near in self.pairs_of(near):
                third = with_near.other(near)
                if with_near.disagree or not (with_near.is_current and third.fix and third.fix.valid):
                    continue
                with_far = next(each for each in self.pairs_of(pair.other(near)) if each in self.pairs_of(third))
                if with_far.is_current and (with_far.distance_m or 0.0) > 2 * (with_near.distance_m or 0.0):
                    return Verdict(pair.other(near), third.name, is_firm=True, vouches=True)
        return None

    def _enforce(self, pair: Pair, chosen: Candidate | None) -> None:
        """A receiver that was shown wrong stays withheld when the other falls silent."""
        verdict, two = pair.verdict, (pair.first, pair.second)
        for one in two:
            other = pair.other(one)
            apart = f"it is {pair.distance_m:.0f} m from the position of {other.name}"
            both_m = (pair.distance_m or 0.0) + other.recent[-1].bound_m
            is_near = both_m < self.settings.accuracy_level_m
            # One that has never agreed is more likely set up wrongly than spoofed.
            is_better_founded = _is_relayed(other) and not (_is_relayed(one) or pair.have_agreed)
            if verdict and verdict.wrong is one and (verdict.is_firm or one is not chosen):
                one.withhold(f"{apart}, and wrong by {verdict.witness}")
            elif (verdict and verdict.is_firm) or not pair.is_current:
                continue
            elif verdict or one is chosen or is_near or is_better_founded:
                one.doubt(apart, both_m)
            else:
                one.withhold(f"{apart}, and nothing shows which is right")


def _is_suspect(one: Candidate) -> bool:
    threats = one.fix.threats if one.fix else ()
    return any(threat.kind == "spoofing" and threat.check != BESIDE_SUSPECT for threat in threats)


def _is_relayed(one: Candidate) -> bool:
    return bool(one.recent) and one.recent[-1].kind is FixKind.RECEIVER
