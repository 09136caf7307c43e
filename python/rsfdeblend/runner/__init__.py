"""Streams gathers from RSF through a method and back. Start at `separating.separate`.

Parameters that programs share
    contract                 the Options classes that a program extends
    clock_options, scale_options, iterating
                             of times, of large runs, and of the windowed filters

What the input is
    plan                     joins the rest of this group into gathers, times and masks
    survey, cube, layout     shots and recording; the roles of the axes; each gather's traces
    time_axis, shot_axis     headers that put time or the shots elsewhere
    clocks, receiver_clocks  firing and start times; skew and drift
    clock_tables             those times in text tables
    codes, wavelets, tables  amp= and code=; wavelet=; masks and other values per trace
    positions, spacing, grids
                             coordinates of traces; their units; apexes and focal points
    line_axes, nmo_offsets, velocities
                             what a line's axes mean; offsets for NMO; an absurd vel=
    record_keys, list_keys   the header keys that programs leave for each other
    field/                   traces in any order, with SEG-Y headers

Right or refused
    examining, examined      the checks of a gather, in order; the gather as repaired so far
    screening, repairs       dead traces and NaN; bursts, gaps, bias, gains, length and band
    timing_checks            firing times against the data
    findings                 what each gather showed, and the summary of the run

Running it
    separating               a run from start to end
    job, work                what a method is given; what is done with one portion
    choices, previewing, refitting
                             each gather's transform; one for the models of all; a model in it
    budget, footprint, portions, parts
                             memory: how much, for what, and gathers cut to fit it
    venues, streaming, forking, cluster/
                             where the work is done: threads, processes or Dask
    resources, progress      how many threads; what standard error shows
    checkpoint, provenance   resuming; telling one run from another

Moving samples
    gathers, rows, spool     between files or pipes and arrays
    outputs, convergence, behind
                             the results; convergence=; writing in the background

One program's own
    blending, stock          sfblend and sfpseudodeblend
    synthesis                sfblendsynth
    fourier                  sfdeblend
    lowrank                  sfdeblendrank
    radon/, focal/, lsm/     the Radon, focal and migration programs
    checking, picture        sfdeblendqc
    scheduling, schedule_*   sfshottimes, drawing times
    extraction*              sfshottimes, reading times
"""
