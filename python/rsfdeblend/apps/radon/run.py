"""Denoises or separates a stream of gathers with a Radon transform."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from rsfdeblend.apps.choices import REFIT_ITERATIONS, Choices, require_faithful
from rsfdeblend.apps.radon.adjoint import to_data, to_model
from rsfdeblend.apps.radon.header import describe_model
from rsfdeblend.apps.radon.options import RadonOptions
from rsfdeblend.apps.radon.setup import (
    RadonChooser,
    as_parameters,
    read_positions,
    require_shot_axes,
)
from rsfdeblend.apps.with_blending import run_operator
from rsfdeblend.arrays import Samples
from rsfdeblend.errors import InputError
from rsfdeblend.inputs.gather import Gather
from rsfdeblend.inputs.planning import plan_with_or_without_times
from rsfdeblend.methods.analysis.flatness import is_flat
from rsfdeblend.methods.analysis.origin import mirror_offsets, sharpened
from rsfdeblend.methods.covering import radon_serves
from rsfdeblend.methods.geometry import as_lines, line_positions, loudest
from rsfdeblend.methods.radon import deblend_radon, predicted, require_model_memory
from rsfdeblend.methods.radon_choice import choose_radon
from rsfdeblend.methods.radon_windowed import (
    deblend_flat,
    deblend_windowed,
    denoise_windowed,
    for_hyperbolas_alone,
    line_spread,
    require_windowed_memory,
    with_near_apexes,
)
from rsfdeblend.methods.separation import Separation
from rsfdeblend.methods.sparse import MODEL_COPIES, Inversion, SparseSeparation
from rsfdeblend.methods.spread import Spread
from rsfdeblend.rsf import Call
from rsfdeblend.runner.job import Job, SideOutput
from rsfdeblend.runner.memory_estimate import inversion_memory
from rsfdeblend.runner.separating import separate
from rsfdeblend.transforms.radon import Radon

_ROUGH_ITERATIONS = 30


def run(options: RadonOptions, call: Call) -> None:
    if options.adj is None:
        invert(options, call)
    else:
        run_operator(options, call, to_model, to_data)


def invert(options: RadonOptions, call: Call) -> None:
    """Each gather gets its own transform. That of model= covers them all."""
    jobs = _Jobs(options, call)
    preview = jobs.preview if options.model else None
    estimate = inversion_memory(jobs.plan)
    separate(options, call, jobs.plan, jobs.begin, [options.model], estimate, preview)


class _Jobs:
    """The runner may `preview` every gather, then calls `begin`, and `_separate` for each."""

    def __init__(self, options: RadonOptions, call: Call) -> None:
        self._options = options
        self._inversion = Inversion(
            misfit=options.misfit, penalty=options.penalty or "l1", solver=options.solver,
            mu=options.mu, bm=options.bm, tolerance=options.tolerance,
            niter=options.niter, seed=options.seed,
        )  # fmt: skip
        self.plan = plan_with_or_without_times(options, call)
        made, self._along = self.plan.output, sorted(self.plan.along)
        self._chooser = RadonChooser(options, options.family.default_kind, call, made.axes[-1])
        kind = self._chooser.kind
        require_shot_axes(options, kind, call, self.plan)
        self._positions = read_positions(options, kind, call, made, self._along)
        self._chooser.place(self._positions)
        self._windowed = self._takes_windows()
        self._choices = Choices(self._choose)
        self._common: Radon | None = None
        self._is_unchosen = False  # whether `begin` has spared the first gather its scan

    def _takes_windows(self) -> bool:
        options, inversion = self._options, self._inversion
        usual = "l1" if self.plan.survey is None else "l2"
        can = (
            self._chooser.kind in ("ashrt", "aashrt", "stolt")
            and self._positions.count == 1
            and inversion.solver in (None, "shrink")
            and (inversion.misfit or usual, inversion.penalty) == (usual, "l1")
        )
        if options.windowed and not can:
            raise InputError(
                "windowed=y needs type=ashrt or aashrt on a line, and the default misfit=, "
                "penalty= and solver=; leave it out"
            )
        return can and options.windowed is not False

    def _beside_windows(self, radon: Radon, lines: NDArray[np.float64]) -> Radon:
        options = self._options
        given = options.na or options.a0 or options.da
        if given or self.plan.survey is None or np.ptp(lines, axis=0).any():
            return radon
        return with_near_apexes(radon, lines[0, :, 0])

    def preview(self, gather: Gather) -> None:
        if not self._positions.fault(gather.number):
            self._choices.preview(gather)

    def begin(self, first: Gather) -> Job[SparseSeparation]:
        made, along, positions = first.plan.output, self._along, self._positions
        self._is_unchosen = self._looks_flat(first)
        if self._is_unchosen:
            widest = self._chooser.widest(first.usable_traces(), first.number)
            own = self._choices.begin_unchosen(first, widest)
        else:
            own = self._choices.begin(first)
            self._remark(first, own)
        lines = line_positions(positions.of_gather(first.number), made.shape[:-1], along)
        working = 0
        if self._windowed:
            alone = for_hyperbolas_alone(own, self._beside_windows(own, lines))
            working = require_windowed_memory(alone, lines)
        if self._options.model or not self._windowed:
            working = max(working, require_model_memory(own, lines, MODEL_COPIES))
        if self._options.model is None:
            return Job(self._separate, working)

        self._common = common = self._chooser.for_all(self._choices.of_all)
        if as_parameters(common) != as_parameters(own):
            first.say(f"the model of every gather has {as_parameters(common)}")
        working = max(working, require_model_memory(common, lines, MODEL_COPIES))
        first_axis = min(made.numbers[axis] for axis in along)
        axes, keys = describe_model(common, made.axes[-1], first_axis, positions)
        apart = [axis for k, axis in enumerate(made.axes[:-1]) if k not in along]
        model = SideOutput[SparseSeparation](
            self._options.model, lambda found: found.models[0], (*axes, *apart[::-1]), keys
        )
        return Job(self._separate, working, [model])

    def _choose(self, gather: Gather, combed: Samples) -> Radon:
        radon = self._chooser.for_gather(combed, gather.number, gather.threads)
        if not self._chooser.has_found_origin(radon):
            return radon
        places, time = self._positions.of_gather(gather.number), radon.time
        best = loudest(as_lines(combed, self._along))
        x = line_positions(places, combed.shape[:-1], self._along)[best, :, 0]
        if not len(offsets := mirror_offsets(radon.origin, x)):
            return radon
        # Lines have no apex, so what they separate does not lean toward the first guess.
        lines = choose_radon("linear", combed, places, time.d, first_time=time.o, along=self._along)
        (models,) = deblend_radon(
            gather.data, lines, places, gather.acquisition_if_timed,
            along=gather.along, mask=gather.mask,
            inversion=Inversion(niter=_ROUGH_ITERATIONS), threads=gather.threads,
        ).models  # fmt: skip
        model = models.reshape(-1, *lines.model_shape)[best]
        origin = sharpened(
            radon.origin, offsets, lambda x: lines.operator(x[:, None]).forward(model)
        )
        return replace(radon, origin=origin)

    def _remark(self, gather: Gather, radon: Radon) -> None:
        if remark := self._chooser.remark(radon, gather.number):
            gather.say(remark)

    def _separate(self, gather: Gather) -> SparseSeparation:
        positions, common = self._positions, self._common
        if fault := positions.own_fault(gather.number, gather.data):
            gather.findings.refuse("positions", fault)
        if (flat := self._flat(gather)) and common is None:
            return SparseSeparation(flat.shots, flat.misfit, [])
        own, places = self._choices.of(gather), positions.of_gather(gather.number)
        if gather.data.any():
            if gather.number != self._choices.first:
                self._remark(gather, own)
            elif self._is_unchosen and (remark := self._chooser.remark(own, gather.number)):
                gather.findings.repaired("chosen", remark)  # as `begin` would have told it
            self._chooser.judge_origin(own, gather)
        leeway = self._chooser.leeway(gather.number)
        serves = common and (not gather.data.any() or radon_serves(common, own, leeway))
        radon = common if common and serves else own
        result = self._inverted(gather, own, radon, flat)
        if common is None or radon is common:
            return result

        shape = result.shots.shape
        explained = predicted(own, result.models[0], places, shape, gather.along, gather.threads)
        refit = self._fitted(gather, explained, common)
        remedy = "widen na= or a0=" if common.apexes else "give offset= from each gather's own apex"
        require_faithful(gather.findings, result.shots, explained, refit.shots, remedy)
        return replace(result, models=refit.models)

    def _inverted(
        self, gather: Gather, own: Radon, radon: Radon, flat: Separation | None
    ) -> SparseSeparation:
        """The model is that of `radon`; after a separation with windows, a fit to the result."""
        places, acquisition = self._positions.of_gather(gather.number), gather.acquisition_if_timed
        inversion = replace(self._inversion, progress=gather.progress)
        if self._windowed and acquisition is None:
            return denoise_windowed(
                gather.data, radon, places,
                along=gather.along, mask=gather.mask, inversion=inversion, threads=gather.threads,
            )  # fmt: skip
        if not (self._windowed and acquisition):
            return deblend_radon(
                gather.data, radon, places, acquisition,
                along=gather.along, mask=gather.mask, inversion=inversion, threads=gather.threads,
            )  # fmt: skip
        lines = line_positions(places, gather.plan.output.shape[:-1], self._along)
        near = self._beside_windows(own, lines)
        found = flat or deblend_windowed(
            gather.data, near, places, acquisition, alone=for_hyperbolas_alone(own, near),
            along=gather.along, mask=gather.mask, inversion=inversion, threads=gather.threads,
        )  # fmt: skip
        models = self._fitted(gather, found.shots, radon).models if self._common else []
        return SparseSeparation(found.shots, found.misfit, models)

    def _line(self, gather: Gather) -> Spread | None:
        """None if hyperbolas were asked for, by their velocities or iterations."""
        if not (self._windowed and self.plan.survey and self._chooser.scans) or self._options.niter:
            return None
        places = self._positions.of_gather(gather.number)
        return line_spread(places, gather.plan.output.shape, self._along[0])

    def _looks_flat(self, gather: Gather) -> bool:
        line = None if self._options.model else self._line(gather)
        return line is not None and is_flat(gather.usable_traces(), line)

    def _flat(self, gather: Gather) -> Separation | None:
        if (line := self._line(gather)) is None:
            return None
        found = deblend_flat(
            gather.data, line, gather.acquisition, mask=gather.mask, threads=gather.threads,
            inversion=replace(self._inversion, progress=gather.progress),
        )  # fmt: skip
        if found:
            gather.findings.repaired(
                "flat", "the events are flat and have no apex, so windowed linear Radon takes them"
            )
        return found

    def _fitted(self, gather: Gather, shots: Samples, radon: Radon) -> SparseSeparation:
        """To `shots` without interference."""
        inversion = Inversion(
            misfit="l2", penalty=self._inversion.penalty, niter=REFIT_ITERATIONS,
            seed=self._options.seed,
        )  # fmt: skip
        return deblend_radon(
            shots, radon, self._positions.of_gather(gather.number),
            along=gather.along, inversion=inversion, threads=gather.threads,
        )  # fmt: skip
