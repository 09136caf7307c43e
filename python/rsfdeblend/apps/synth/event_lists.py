"""The events that the list parameters of sfblendsynth describe."""

from collections.abc import Callable

from rsfdeblend.apps.synth.options import VELOCITY
from rsfdeblend.errors import InputError
from rsfdeblend.synthetic.events import Diffractor, Event, Hyperbola, Linear, Reflector

# The event that t0= lists for each kind, and the parameters that give its fields, in order.
LISTED: dict[str, tuple[Callable[..., Event], tuple[str, ...]]] = {
    "linear": (Linear, ("t0", "px", "py", "amp")),
    "hyperbolic": (Hyperbola, ("t0", "vel", "x0", "y0", "amp")),
    "vsp": (Reflector, ("t0", "vel", "dip", "amp")),
    "line": (Reflector, ("t0", "vel", "dip", "amp")),
}
DIFFRACTORS = Diffractor, ("difft0", "diffvel", "diffx0", "diffy0", "diffamp")
UNSET_COLUMNS = {"vel": VELOCITY, "diffvel": VELOCITY, "amp": 1.0, "diffamp": 1.0}  # others are 0


def listed_events(kind: str, columns: dict[str, tuple[float, ...]]) -> list[Event] | None:
    """None keeps the events of the kind."""
    tables = LISTED[kind], DIFFRACTORS
    if foreign := sorted(set(columns).difference(*(keys for _, keys in tables))):
        usable = "=, ".join(LISTED[kind][1])
        raise InputError(f"{foreign[0]}= does not apply to kind={kind}; its events take {usable}=")
    events: list[Event] = []
    for event, keys in tables:
        count = len(columns.get(keys[0], ()))
        for key in keys:
            if len(columns.get(key, ())) > count:
                raise InputError(f"{key}= has more values than {keys[0]}=; give each event a time")
        table = [columns.get(key, (UNSET_COLUMNS.get(key, 0.0),)) for key in keys]
        events += [event(*(one[min(i, len(one) - 1)] for one in table)) for i in range(count)]
    return events or None
