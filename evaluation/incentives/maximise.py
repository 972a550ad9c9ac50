"""Two maximisers for many problems at once, for functions with kinks, plateaus and jumps.

SciPy's batched minimiser needs one bracketed, continuous minimum, and its others take one problem
at a time, which is too slow for the thousands in an audit.
"""

from collections.abc import Callable

import numpy as np

from ...core.arrays import Floats, Ints

_SPLIT = 4
_NARROWEST = 1e-14


def best_of(points: Floats, values: Floats) -> tuple[Floats, Floats]:
    """Each row's first best point and its value."""
    place = np.arange(len(values)), values.argmax(axis=1)
    return points[place], values[place]


def along_line(
    function: Callable[[Floats], Floats], knots: Floats, beam: int, levels: int
) -> tuple[Floats, Floats]:
    """The best point and value in each row of ascending knots, by branch and bound.

    A cell's bound extends the slopes on either side into it. That also opens a cell in which a
    peak hides beside a plateau or before a jump, where no sample is a local maximum. At each level
    `beam` cells of each problem are split: those beside its best point, and the most promising.
    """
    count = len(knots)
    values = function(knots)
    best, best_value = best_of(knots, values)
    points, values = knots[:, None], values[:, None]
    before = after = np.zeros((count, 1, 1))
    inner = np.arange(1, _SPLIT) / _SPLIT
    for _ in range(levels):
        width = np.diff(points)
        slope = np.divide(
            np.diff(values), width, out=np.zeros_like(width), where=width > _NARROWEST
        )
        slopes = np.concatenate([before, slope, after], axis=2)
        cells = [points[..., :-1], points[..., 1:], values[..., :-1], values[..., 1:]]
        cells += [slopes[..., :-2], slopes[..., 2:]]
        bound = np.maximum(
            values[..., :-1] + width * np.maximum(slopes[..., :-2], 0.0),
            values[..., 1:] - width * np.minimum(slopes[..., 2:], 0.0),
        )
        at_best = points == best[:, None, None]
        bound[at_best[..., :-1] | at_best[..., 1:]] = np.inf
        bound = np.where(width > _NARROWEST, bound, -np.inf).reshape(count, -1)
        chosen = np.argpartition(bound, -beam, axis=1)[:, -beam:]
        chosen += bound.shape[1] * np.arange(count)[:, None]
        low, high, low_value, high_value, before, after = (
            part.take(chosen)[..., None] for part in cells
        )
        fresh = low + (high - low) * inner
        fresh_values = function(fresh.reshape(count, -1))
        found, found_value = best_of(fresh.reshape(count, -1), fresh_values)
        best = np.where(found_value > best_value, found, best)
        best_value = np.maximum(found_value, best_value)
        points = np.concatenate([low, fresh, high], axis=2)
        values = np.concatenate([low_value, fresh_values.reshape(fresh.shape), high_value], axis=2)
    return best, best_value


def by_simplex(
    function: Callable[[Ints, Floats], Floats],
    simplex: Floats,
    bounds: tuple[Floats, Floats],
    iterations: int,
    tolerance: float,
) -> tuple[Floats, Floats]:
    """Nelder–Mead within a box, from simplices of shape (problems, vertices, coordinates).

    A simplex stretches along a ridge, where a search of one axis at a time stalls. `function`
    takes the problems' positions and a point for each.
    """
    count, vertices, size = simplex.shape
    active = np.arange(count)

    def at_vertices(problems: Ints, points: Floats) -> Floats:
        return function(problems.repeat(vertices), points.reshape(-1, size)).reshape(-1, vertices)

    simplex = simplex.copy()
    values = at_vertices(active, simplex)
    best, best_value = best_of(simplex, values)
    for iteration in range(1, iterations + 1):
        each = np.arange(len(active))
        order = values.argsort(axis=1)
        worst = simplex[each, order[:, 0]]
        lowest, second, highest = (values[each, order[:, rank]] for rank in (0, 1, -1))
        centre = (np.einsum("nvc->nc", simplex) - worst) / (vertices - 1)
        point = np.clip(2.0 * centre - worst, *bounds)
        value = function(active, point)

        again = np.flatnonzero((value > highest) | (value <= second))
        stretch = np.where(value > highest, 2.0, np.where(value > lowest, 0.5, -0.5))[again, None]
        other = np.clip(centre[again] + stretch * (centre[again] - worst[again]), *bounds)
        other_value = function(active[again], other)
        better = other_value > value[again]
        point[again[better]], value[again[better]] = other[better], other_value[better]

        moved = np.flatnonzero(value > lowest)
        place = moved, order[moved, 0]
        simplex[place], values[place] = point[moved], value[moved]
        stuck = np.flatnonzero(value <= lowest)
        simplex[stuck] = 0.5 * (simplex[stuck] + simplex[stuck, order[stuck, -1]][:, None])
        values[stuck] = at_vertices(active[stuck], simplex[stuck])

        if iteration % 5 == 0 or iteration == iterations:
            best[active], best_value[active] = best_of(simplex, values)
            going = np.ptp(values, axis=1) > tolerance * np.abs(best_value[active]) + 1e-14
            active, simplex, values = active[going], simplex[going], values[going]
            if not active.size:
                break
    return best, best_value
