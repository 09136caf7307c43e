"""Runs the audits on the evidence, each on the times that the one before has left."""

from dataclasses import replace

import numpy as np

from rsfdeblend.apps.shotcheck.budget import affordable_receivers
from rsfdeblend.apps.shotcheck.corrections import Corrections, listed
from rsfdeblend.apps.shotcheck.evidence import Evidence
from rsfdeblend.apps.shotcheck.listening import Listener
from rsfdeblend.apps.shotcheck.options import ShotCheckOptions
from rsfdeblend.errors import InputError
from rsfdeblend.inputs.receiver_clocks import ReceiverClocks
from rsfdeblend.methods.audit.auditing import (
    choose_stations,
    find_offset,
    mend_delay,
    mend_rows,
    require_alignment,
    require_known,
    strays_among,
)
from rsfdeblend.methods.audit.clocks import find_clocks
from rsfdeblend.methods.audit.offset import AS_GIVEN, Hints, Offset
from rsfdeblend.methods.audit.on_demand import OnDemand
from rsfdeblend.methods.audit.runs import RUN, Log
from rsfdeblend.methods.audit.shots import check_shots
from rsfdeblend.methods.audit.shots_evidence import Belief, time_step
from rsfdeblend.methods.audit.station import Station
from rsfdeblend.rsf import Call
from rsfdeblend.runner.resources import usable_threads


def check(options: ShotCheckOptions, call: Call, evidence: Evidence) -> Corrections:
    log, hints, clocks = evidence.log, evidence.hints, evidence.clocks
    count, threads = len(evidence.stations), usable_threads(options.threads)
    if log.fired.sum() < RUN:
        raise InputError(
            f"{evidence.clock.name} has {log.fired.sum()} shots, and fewer than {RUN} cannot show "
            "whether they line up; give a longer log"
        )
    stations = OnDemand(count, Listener(evidence, log.times, clocks).on_true_clock)
    offset = _offset(options.offset, stations, log, hints)
    moved, found = replace(log, times=log.times + offset.seconds) if offset else log, None
    wanted = affordable_receivers(options, call, stations, moved)
    if options.oskew or options.odrift:
        found = find_clocks(stations, moved, hints.leaps)
        clocks = ReceiverClocks(found.skew, found.drift)

    listener = Listener(evidence, moved.times, clocks)
    chosen, covered = choose_stations(stations, moved, wanted, listener.heard_by)
    sample = [listener.on_true_clock(number) for number in chosen]
    gross = mend_rows(sample, log, offset, hints, threads)
    if options.offset is None:
        gross = mend_delay(OnDemand(count, listener.on_true_clock), log, gross)
    require_known(gross.offset)
    log = replace(log, times=gross.times)
    if strays := strays_among(sample, log, hints):
        named = listed(np.array(chosen)[strays], "receiver")
        call.warn(
            f"the shots come at other times at {named}; give oskew= and odrift= to find the clocks"
        )
        if len(strays) < len(chosen):
            chosen = np.delete(chosen, strays).tolist()
            sample = [listener.on_true_clock(number) for number in chosen]

    listener = Listener(evidence, log.times, clocks)
    heard = [listener.heard(number) for number in chosen]
    shots = check_shots(heard, len(log.times), threads) if heard else None
    if shots:
        log = replace(log, times=log.times + shots.shifts, fired=log.fired & ~shots.unfired)
        if step := time_step(heard, Belief(shots.shifts, log.fired, log.fired), threads):
            call.warn(step.told(f"row {step.before + 1}", f"row {step.after + 1}"))
    del heard
    require_alignment(sample, log)
    assert shots is not None
    options.chose(call, f"{len(log.times)} shots are checked at {len(chosen)} of {count} receivers")
    if (unheard := np.flatnonzero(~covered & log.fired)).size:
        call.warn(
            f"no receiver has recorded {listed(unheard, 'row')}, so nothing checks those times"
        )
    return Corrections(evidence.clock.values.ravel(), gross, shots, found, evidence.cut)


def _offset(
    given: float | None, stations: OnDemand[Station], log: Log, hints: Hints
) -> Offset | None:
    if given is None:
        return find_offset(stations, log, hints)
    if rest := find_offset(stations, replace(log, times=log.times + given), Hints(hints.leaps)):
        raise InputError(
            f"offset={given:g} does not fit the data, which put it between "
            f"{given + rest.least:.2f} and {given + rest.most:.2f} s; correct it"
        )
    return Offset(given, given, given, AS_GIVEN) if given else None
