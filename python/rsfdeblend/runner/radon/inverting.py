"""Denoises or separates a stream of gathers with a Radon transform."""

from functools import partial

from rsfdeblend.methods.geometry import line_positions
from rsfdeblend.methods.radon import deblend_radon, require_model_memory
from rsfdeblend.methods.sparse import MODEL_COPIES, Inversion, SparseSeparation
from rsfdeblend.rsf import Call
from rsfdeblend.runner.footprint import inversion_appetite
from rsfdeblend.runner.job import Gather, Job, SideOutput
from rsfdeblend.runner.plan import plan_with_or_without_times
from rsfdeblend.runner.radon.choosing import Chooser
from rsfdeblend.runner.radon.geometry import default_kind, read_positions
from rsfdeblend.runner.radon.keys import describe_model
from rsfdeblend.runner.radon.options import Family, RadonOptions
from rsfdeblend.runner.separating import separate
from rsfdeblend.transforms.radon import Radon


def invert(options: RadonOptions, family: Family, call: Call) -> None:
    """Each gather gets its own transform, unless model= needs one set of axes for all."""
    inversion = partial(
        Inversion,
        misfit=options.misfit,
        penalty=options.penalty or "l1",
        solver=options.solver,
        niter=options.niter,
        seed=options.seed,
    )
    inversion()  # refuses what does not go together, before anything is read
    plan = plan_with_or_without_times(options, call)
    made, along = plan.made, sorted(plan.along)
    chooser = Chooser(options, family, default_kind(family), call, made.axes[-1])
    positions = read_positions(options, family, chooser.kind, call, made, along)
    on_shots = {made.numbers[axis] in made.cube.block_numbers for axis in along}
    if plan.survey and len(on_shots) > 1:
        call.warn(
            "along= joins shots and receivers, but only a shot carpet holds circular hyperboloids; "
            "a line separates better without it"
        )

    def choose(gather: Gather) -> Radon:
        return chooser.for_gather(
            gather.usable_traces(), positions, gather.number, along, gather.threads, gather.say
        )

    def begin(first: Gather) -> Job[SparseSeparation]:
        radon, number = choose(first), first.number
        lines = line_positions(positions.of_gather(number), made.shape[:-1], along)
        working = require_model_memory(radon, lines, MODEL_COPIES)

        def method(gather: Gather) -> SparseSeparation:
            shared = options.model or gather.number == number or not gather.data.any()
            return deblend_radon(
                gather.data,
                radon if shared else choose(gather),
                positions.of_gather(gather.number),
                gather.acquisition_if_timed,
                along=gather.along,
                mask=gather.mask,
                inversion=inversion(progress=gather.progress),
                threads=gather.threads,
            )

        if options.model is None:
            return Job(method, working)
        first_axis = min(made.numbers[axis] for axis in along)
        axes, keys = describe_model(
            radon, made.axes[-1], positions.axes[::-1], first_axis, positions.from_files
        )
        apart = [axis for k, axis in enumerate(made.axes[:-1]) if k not in along]
        model = SideOutput[SparseSeparation](
            options.model, lambda found: found.models[0], (*axes, *apart[::-1]), keys
        )
        return Job(method, working, [model])

    separate(options, call, plan, begin, [options.model], inversion_appetite(plan))
