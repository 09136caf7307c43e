"""What sfdeblend lapse=y does with a gather."""

from rsfdeblend.apps.windowed import IterationOptions, window_arguments
from rsfdeblend.inputs.gather import Gather
from rsfdeblend.methods.fourier import deblend_fourier
from rsfdeblend.methods.loop import Loop, passband
from rsfdeblend.methods.separation import Separation
from rsfdeblend.methods.timelapse.joint import Settings, deblend_jointly
from rsfdeblend.methods.timelapse.trials import Trials


def deblend_surveys(options: IterationOptions, gather: Gather) -> Separation:
    given = gather.acquisition
    trials = Trials(
        gather.data, given, gather.mask, gather.along, options.seed, gather.threads,
        gather.trial_progress,
    )  # fmt: skip
    if options.removes_noise:
        trials = trials.without_noise()
    settings = Settings(
        Loop(options.niter, options.momentum, options.tolerance, gather.progress),
        gather.window(options.window),
        passband(options.fmin, options.fmax, given.dt),
        options.flatten,
    )

    def apart() -> Separation:
        # Of a kind of its own, or the summary would list this gather among the joint ones.
        note = "the surveys do not predict each other, and are separated apart"
        gather.findings.repaired("apart", note)
        arguments = window_arguments(options, gather)
        return deblend_fourier(trials.data, given, flatten=options.flatten, **arguments)

    return deblend_jointly(trials, settings, apart)
