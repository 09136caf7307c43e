"""The log of a vibroseis crew, in the columns of Sercel's verbose APS."""

from datetime import UTC, datetime

import numpy as np

from rsfdeblend.logs.scales import GPS_EPOCH
from rsfdeblend.synthetic.field.vibroseis import VibroseisSurvey

_HEADER = "H26 APS vibrator attributes, verbose\nH26 A synthetic crew, made by sfblendsynth\n"
_FIRST_LINE, _FIRST_POINT = 101, 1001
_DRIVE = 70  # per cent of the peak force
_SOUND_SWEEP = 1  # the status code


def vaps_log(survey: VibroseisSurvey) -> str:
    """A row for each vibrator and sweep. The time break is in GPS microseconds."""
    shots, size = survey.shots, survey.crew.vibrators
    breaks = round(survey.record_start) * 10**6 + np.rint(1e6 * shots.time).astype(np.int64)
    points = np.rint(shots.x / survey.design.dx + (survey.design.nx - 1) / 2)
    percents = np.minimum(np.rint(100 * survey.harmonics.distortion), 99).astype(int)
    easting, northing, _ = survey.vibrators
    rows = []
    for shot, vibrator in np.ndindex(percents.shape):
        fleet, distortion = shots.gun[shot], percents[shot, vibrator]
        moment = datetime.fromtimestamp(GPS_EPOCH + int(breaks[shot]) // 10**6, UTC)
        rows.append(
            f"A{_FIRST_LINE + shots.line[shot]:16.1f}{_FIRST_POINT + points[shot]:8.1f}1"
            f"{fleet % 10}{(fleet - 1) * size + vibrator + 1:2}{_DRIVE:3}"
            # The mean and the peak of the phase error, the distortion and the force.
            f"{0:4}{0:4}{distortion:2}{distortion:2}{_DRIVE:2}{_DRIVE:3}{'':6}"
            f"{easting[shot, vibrator]:9.1f}{northing[shot, vibrator]:10.1f}{0:6.1f} "
            f"{shot % 99999 + 1:5}{1:2}{fleet:2}{_SOUND_SWEEP:2}{'':25}{moment:%j%H%M%S}{'':4}"
            f"{breaks[shot]:20}\n"
        )
    return _HEADER + "".join(rows)
