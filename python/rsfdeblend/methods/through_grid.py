"""The operator from the model grid of `methods.scattered` to the record."""

from dataclasses import replace

import numpy as np

from rsfdeblend.acquisition.interpolation import Interpolation, Leads
from rsfdeblend.acquisition.joined_record import Record
from rsfdeblend.acquisition.shifting import Shifts, taps_for
from rsfdeblend.arrays import Samples
from rsfdeblend.kernels.simd import aligned_zeros
from rsfdeblend.solvers.trace_statics import TraceStatics

# Of a shift in time: 16 taps, since the band may reach close to Nyquist. They stay the same in all
# iterations, or the misfit of noisy data would jump and pass for divergence.
_ERROR = 5e-4


class ThroughGrid:
    """A `RecordOperator` for a model of (receiver, row, time). Each receiver has its `leads`.

    Any `statics`, one for each receiver, take their part of every update. A `direct` operator goes
    from the flattened traces to the record in one shift; each shot must lie whole in that record,
    and have no code. Otherwise the traces are made, and the record's own operator blends them.
    """

    def __init__(
        self,
        record: Record,
        interpolation: Interpolation,
        leads: list[Leads],
        statics: list[TraceStatics],
        direct: bool,
    ) -> None:
        self._record, self._interpolation, self._team = record, interpolation, record.team
        self._given, self._statics, self._is_direct = leads, statics, direct
        self._positions = record.acquisition.record_positions() if direct else np.zeros(0)
        self._shifts: dict[int, tuple[int, Shifts, Shifts]] = {}
        count, length = len(leads[0].leads), leads[0].length
        # Statics compare each update with the traces of the last forward operation.
        self._flattened = aligned_zeros(len(leads) if statics else 1, count, length)
        self._updates = aligned_zeros(count, length) if statics else self._flattened[0]
        self._traces = self._new_traces(0 if direct else len(leads))

    def reset(self) -> None:
        """Forget the statics, for a new beginning."""
        self._flattened.fill(0)
        self._shifts.clear()
        for statics in self._statics:
            statics.forget()

    def traces(self, model: Samples, error: float) -> Samples:
        """They hold until the next call."""
        traces = self._new_traces(len(model)) if self._is_direct else self._traces
        traces.fill(0)
        for receiver, rows in enumerate(model):
            if self._is_direct:
                shifts = self._leads(receiver).to_traces(_taps(error))
            else:
                shifts = self._operators(receiver, error)[0]
            shifts.add(self._flat(receiver, rows), traces[receiver, None], 1.0, self._team)
        return traces

    def add_forward(self, shots: Samples, record: Samples, error: float) -> None:
        if not self._is_direct:
            self._record.operator.add_forward(self.traces(shots, error), record, _steady(error))
            return
        for receiver, rows in enumerate(shots):
            blend = self._operators(receiver, error)[0]
            blend.add(self._flat(receiver, rows), record[receiver, None], 1.0, self._team)

    def residual(self, shots: Samples, record: Samples, out: Samples, error: float) -> None:
        if not self._is_direct:
            self._record.operator.residual(self.traces(shots, error), record, out, _steady(error))
            return
        for receiver, rows in enumerate(shots):
            flat, blend = self._flat(receiver, rows), self._operators(receiver, error)[0]
            blend.subtract(flat, record[receiver, None], out[receiver, None], self._team)

    def add_adjoint(self, record: Samples, shots: Samples, error: float) -> None:
        if not self._is_direct:
            self._traces.fill(0)
            self._record.operator.add_adjoint(record, self._traces, _steady(error))
        updates = self._updates
        for receiver, given in enumerate(record if self._is_direct else self._traces):
            updates.fill(0)
            flatten = self._operators(receiver, error)[1]
            flatten.add(given[None], updates.reshape(1, -1), 1.0, self._team)
            if self._statics:
                self._statics[receiver].absorb(self._flattened[receiver], updates)
                del self._shifts[receiver]
            self._interpolation.add_adjoint(updates, shots[receiver], self._team)

    def misfit(self, shots: Samples, record: Samples, weights: Samples) -> tuple[Samples, Samples]:
        return self._record.operator.misfit(self.traces(shots, 0.0), record, weights)

    def _new_traces(self, receivers: int) -> Samples:
        return aligned_zeros(receivers, len(self._updates) * self._given[0].nt)

    def _flat(self, receiver: int, rows: Samples) -> Samples:
        flattened: Samples = self._flattened[receiver if self._statics else 0]
        self._interpolation.forward(rows, flattened, self._team)
        return flattened.reshape(1, -1)

    def _leads(self, receiver: int) -> Leads:
        leads = self._given[receiver]
        if not self._statics:
            return leads
        statics = self._statics[receiver]
        return replace(leads, leads=leads.leads + statics.advances, gains=statics.gains)

    def _operators(self, receiver: int, error: float) -> tuple[Shifts, Shifts]:
        """From the flattened traces and back."""
        taps, record = _taps(error), self._record
        if receiver not in self._shifts or self._shifts[receiver][0] != taps:
            leads = self._leads(receiver)
            if self._is_direct:
                leads = replace(leads, rows=leads.rows[record.fired[receiver, leads.rows]])
                shifts = leads.to_record(self._positions, record.samples.shape[1], taps)
            else:
                shifts = leads.to_traces(taps)
            self._shifts[receiver] = taps, shifts, leads.inverse(shifts)
        return self._shifts[receiver][1:]


def _steady(error: float) -> float:
    return _ERROR if error else 0.0


def _taps(error: float) -> int:
    return taps_for(_steady(error))
