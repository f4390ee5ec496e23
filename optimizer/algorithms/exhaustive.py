"""Every point, in chunks that all searches share."""

from optimizer.checks import enumeration_size
from optimizer.run import SearchRun

POINTS_IN_A_CHUNK = 256
VALUES_IN_A_CHUNK = 2**18


def search(run: SearchRun) -> None:
    run.plan(enumeration_size(run.space, run.starts, run.cap))
    chunk = max(1, min(POINTS_IN_A_CHUNK, VALUES_IN_A_CHUNK // run.searches))
    for points in run.space.chunks(chunk, without=run.starts):
        run.try_everywhere(points)
