"""What the samples of a gather say of its firing times, and of what is not its shots.

Two kinds of module lie here. The evidence, such as `coherence` or `cutting`, only measures arrays.
The steps, such as `repairs` or `timing`, act on it by repairing the gather, warning or refusing.
Start at `examining`, which runs the steps in order on an `examined.Examined`: the gather as
repaired so far.
"""
