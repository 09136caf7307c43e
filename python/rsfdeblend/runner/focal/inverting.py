"""Separates or interpolates a stream of gathers with focal subdomains, curvelets or both."""

from dataclasses import replace
from operator import attrgetter

from rsfdeblend.errors import InputError
from rsfdeblend.methods.dictionaries import CurveletDictionary, FocalDictionary, require_room
from rsfdeblend.methods.focal import FocalSeparation, deblend_focal, deblend_hybrid
from rsfdeblend.methods.sparse import Inversion
from rsfdeblend.methods.spectrum import Spectrum
from rsfdeblend.methods.spread import Spread
from rsfdeblend.rsf import Call
from rsfdeblend.runner.focal.choosing import Chooser
from rsfdeblend.runner.focal.coordinates import Coordinates
from rsfdeblend.runner.focal.keys import ModelKeys
from rsfdeblend.runner.focal.options import FocalOptions
from rsfdeblend.runner.focal.priors import read_priors
from rsfdeblend.runner.footprint import inversion_appetite
from rsfdeblend.runner.grids import require_band
from rsfdeblend.runner.job import Gather, Job, SideOutput
from rsfdeblend.runner.plan import plan_with_or_without_times
from rsfdeblend.runner.separating import separate
from rsfdeblend.transforms.focal.transform import Focal


def invert(options: FocalOptions, call: Call) -> None:
    """Each gather gets its own levels, unless they are given or model= needs one set for all."""
    jobs = _Jobs(options, call)
    separate(
        options,
        call,
        jobs.plan,
        jobs.begin,
        [options.model, options.mix.focalpart, options.mix.curveletpart],
        inversion_appetite(jobs.plan),
    )


class _Jobs:
    def __init__(self, options: FocalOptions, call: Call) -> None:
        self._options, self._warn, self._warned = options, call.warn, False
        self._inversion = Inversion(
            misfit=options.misfit, solver=options.solver, sigma=options.sigma,
            niter=options.niter, seed=options.seed,
        )  # fmt: skip
        outputs = options.model, options.mix.focalpart, options.mix.curveletpart
        changes = options.mask, options.misfit == "l1", options.addback is False
        if not (options.times or options.tfile or any(outputs) or any(changes)):
            raise InputError("times= is missing; give the firing times, as RSF or as a text table")
        self.plan = plan_with_or_without_times(options, call, 2 if options.carpet else 1)
        require_band(options.fmax, self.plan.made.cube.time)
        self._coordinates = Coordinates(options, call, self.plan, options.mix.parts != "curvelet")
        self._chooser = Chooser(options, call, self.plan.made, self._coordinates)
        self._priors = read_priors(options, call, self.plan.made, self._coordinates)
        self._curvelet_axes = self._coordinates.curvelet_axes(options.mix.curvedim)
        self._first: tuple[int, Focal] | None = None

    def begin(self, first: Gather) -> Job[FocalSeparation]:
        options, made = self._options, self.plan.made
        dictionaries: list[FocalDictionary | CurveletDictionary] = []
        outputs: list[SideOutput[FocalSeparation]] = [
            SideOutput(path, attrgetter(name))
            for path, name in zip(
                (options.mix.focalpart, options.mix.curveletpart),
                ("focal_part", "curvelet_part"),
                strict=True,
            )
            if path
        ]
        if options.mix.parts != "curvelet":
            focal, spread = self._choose(first)
            self._first = first.number, focal
            dictionaries.append(FocalDictionary(focal, spread))
            if options.model:
                kept = ModelKeys.of("focal", self.plan, self._coordinates, focal, spread.along)
                take = attrgetter("subdomains")
                outputs.append(SideOutput(options.model, take, kept.axes, kept.to_keys()))
        if options.mix.parts != "focal":
            top = Spectrum.of(first.usable_traces()).top
            dictionaries.append(CurveletDictionary(made.shape, self._curvelet_axes, top))
        return Job(
            self._separate, require_room(dictionaries, self._inversion.is_basis_pursuit), outputs
        )

    def _choose(self, gather: Gather) -> tuple[Focal, Spread]:
        if self._first:
            number, focal = self._first
            if self._options.model or gather.number == number or not gather.data.any():
                return focal, self._coordinates.spread(gather.number, len(focal.points) > 1)
        combed = gather.usable_traces()
        return self._chooser.for_gather(combed, gather.number, gather.threads, gather.say)

    def _separate(self, gather: Gather) -> FocalSeparation:
        options, acquisition = self._options, gather.acquisition_if_timed
        priors, inversion = (
            self._priors(gather.number),
            replace(self._inversion, progress=gather.progress),
        )
        if options.mix.parts == "focal":
            focal, spread = self._choose(gather)
            result = deblend_focal(
                gather.data, focal, spread, acquisition,
                mask=gather.mask, priors=priors, inversion=inversion, threads=gather.threads,
            )  # fmt: skip
            if result.slow and not self._warned:
                self._warned = True
                self._warn(
                    f"gather {gather.number + 1} has energy at a velocity of {result.slow:g}, "
                    f"under the slowest level's {min(focal.velocities):g}, which leaks into other "
                    "shots; add a slower level, or use sfhybridfc"
                )
            return result
        levels, places = self._choose(gather) if options.mix.parts == "both" else (None, None)
        result = deblend_hybrid(
            gather.data, levels, places, acquisition,
            along=self._curvelet_axes, balance=options.mix.balance,
            top=options.fmax and options.fmax * gather.axes[-1].d,
            mask=gather.mask, priors=priors, inversion=inversion, threads=gather.threads,
        )  # fmt: skip
        if result.balances and options.mix.balance is None:
            shares = (
                f"balance={value:g} for {share:.0%}" for value, share in result.balances.items()
            )
            gather.say("chose " + " and ".join(shares))
        return result
