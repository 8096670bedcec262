"""A tile of the result stays in vector registers while its pieces are added.

Vectors are padded with zeros.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from gpuvis.arrays import Floats, Ints, aligned_zeros
from gpuvis.kernels.jit import jit, prange, thread_count
from gpuvis.kernels.sparse_step import SMALLEST, TILE, Diagonals, later_weights

_ROWS_PER_THREAD = 20_000  # with fewer, waking a thread for each step costs more than it saves
_LANES = ir.VectorType(ir.DoubleType(), TILE)


def sparse_steps(
    matrix: Diagonals, vector: Floats, weights: Floats, watched: Ints
) -> tuple[Floats, Floats]:
    old, new, total = aligned_zeros(3, (len(matrix.tiles) + 1) * TILE)
    inside = slice(TILE, TILE + len(vector))
    old[inside] = vector
    total[inside] = weights[0] * vector
    later = later_weights(weights)
    watched = np.array(watched, np.int64)
    visits = np.zeros(len(watched))

    threads = min(thread_count(), len(vector) // _ROWS_PER_THREAD)
    if threads < 2:
        _steps(*matrix, old, new, total, weights, later, watched, visits)
    else:
        for step in range(1, len(weights)):
            watching = later[step - 1], watched, visits
            _parallel_step(*matrix, old, new, total, weights[step], *watching, threads)
            old, new = new, old
    return total[inside].copy(), visits


@jit(_nrt=False)
def _steps(
    tiles: Ints,
    pieces: Ints,
    values: Floats,
    old: Floats,
    new: Floats,
    total: Floats,
    weights: Floats,
    later: Floats,
    watched: Ints,
    visits: Floats,
) -> None:
    for step in range(1, len(weights)):
        weight = weights[step]
        first = np.int64(0)
        parts = np.int64(1)
        _part(
            tiles,
            pieces,
            values,
            old,
            new,
            total,
            weight,
            later[step - 1],
            watched,
            visits,
            first,
            parts,
        )
        old, new = new, old


@jit(parallel=True)
def _parallel_step(
    tiles: Ints,
    pieces: Ints,
    values: Floats,
    old: Floats,
    new: Floats,
    total: Floats,
    weight: float,
    later: float,
    watched: Ints,
    visits: Floats,
    parts: int,
) -> None:
    for part in prange(parts):
        _part(
            tiles,
            pieces,
            values,
            old,
            new,
            total,
            weight,
            later,
            watched,
            visits,
            np.int64(part),
            parts,
        )


@jit(_nrt=False)
def _part(
    tiles: Ints,
    pieces: Ints,
    values: Floats,
    old: Floats,
    new: Floats,
    total: Floats,
    weight: float,
    later: float,
    watched: Ints,
    visits: Floats,
    part: int,
    parts: int,
) -> None:
    """Do one thread's share of a step."""
    for index in range(len(watched) * part // parts, len(watched) * (part + 1) // parts):
        visits[index] += later * old[TILE + watched[index]]
    count = len(tiles) - 1
    for tile in range(count * part // parts, count * (part + 1) // parts):
        _tile(
            pieces,
            tiles[tile],
            tiles[tile + 1],
            values,
            old,
            new,
            total,
            TILE + tile * TILE,
            weight,
        )


@intrinsic
def _tile(
    typing_context: Any,
    pieces: Any,
    first: Any,
    last: Any,
    values: Any,
    old: Any,
    new: Any,
    total: Any,
    top: Any,
    weight: Any,
) -> Any:
    """Sum pieces[first:last] into new[top:], and add that times `weight` to total[top:].

    It is written in LLVM's vector type: from a plain loop, Numba stores the sum after every piece,
    at half the speed.
    """
    signature = types.none(pieces, first, last, values, old, new, total, top, weight)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        def plain(kind: Any, value: Any) -> Any:
            is_array = isinstance(kind, types.Array)
            return context.make_array(kind)(context, builder, value).data if is_array else value

        given = map(plain, signature.args, arguments)
        pieces, first, last, values, old, new, total, top, weight = given
        whole = first.type
        zeros = _LANES([0.0] * TILE)

        def lanes(array: Any, index: Any) -> Any:
            return builder.bitcast(builder.gep(array, [index]), _LANES.as_pointer())

        def add(place: Any, a: Any, b: Any) -> None:
            added = builder.fadd(builder.load(place, align=8), builder.fmul(a, b))
            builder.store(added, place, align=8)

        sums = cgutils.alloca_once_value(builder, zeros)
        with cgutils.for_range(builder, last, start=first) as loop:
            piece = builder.gep(pieces, [builder.mul(loop.index, whole(2))])
            column, block = (
                builder.sext(builder.load(builder.gep(piece, [whole(k)])), whole) for k in (0, 1)
            )
            factors = (
                lanes(values, builder.mul(block, whole(TILE))),
                lanes(old, builder.add(column, whole(TILE))),
            )
            add(sums, *(builder.load(factor, align=8) for factor in factors))

        result = builder.load(sums)
        negligible = builder.fcmp_ordered("<", result, _LANES([SMALLEST] * TILE))
        result = builder.select(negligible, zeros, result)
        builder.store(result, lanes(new, top), align=8)
        with builder.if_then(builder.fcmp_ordered("!=", weight, weight.type(0))):
            everywhere = ir.VectorType(ir.IntType(32), TILE)([0] * TILE)
            single = builder.insert_element(zeros, weight, whole(0))
            weights = builder.shuffle_vector(single, zeros, everywhere)
            add(lanes(total, top), weights, result)
        return context.get_dummy_value()

    fits = pieces.dtype == types.int32 and pieces.layout == values.layout == "C"
    return (signature, generate) if fits else None
