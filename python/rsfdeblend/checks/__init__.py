"""What the samples of a gather say of its firing times, and of what is not its shots.

Two kinds of module lie here. The evidence only measures: `aftermath`, `band`, `bursts`,
`coherence`, `cutting`, `extent`, `gaps`, `levels` and `overlaps`. The steps act on it, by repairing
the gather, warning or refusing: `screening`, `repairs` and `timing`. Start at `examining`, which
runs the steps in order on an `examined.Examined`: the gather as repaired so far.
"""
