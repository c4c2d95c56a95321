"""The forward algorithm over the windows, and the backward pass that gives the posterior means.

Every step is a convolution. The factors are taken in the reweighted model, where each peaks on the
likely path, so nothing underflows. They are scaled to 1 on the path of the anchors, whose own
weight is worked out in logarithms.
"""

import math

import numpy as np

from birdpop_core.arrays import Floats
from birdpop_core.dynamics.dail_madsen.chain.compiler import inlined_kernel, kernel
from birdpop_core.dynamics.dail_madsen.chain.workspace import Chain, Records

BLOCK = 8  # zeros on either side of `filtered`, into which `_convolve` reads up to 6 places
MOST_PRODUCTS = 2e9  # for one site
_LOG_FACTORIALS = np.array([math.lgamma(n + 1) for n in range(2048)])


@kernel
def sum_paths(chain: Chain, found: int, stride: int) -> float:
    """The logarithm of the summed weight of the paths in the windows; -inf if they are too wide to sum."""
    nodes, store = chain.nodes, chain.store
    products = _lay_out(nodes, 2 * found, store)
    if products > MOST_PRODUCTS:
        return -np.inf
    chain.work[0] += products / 8
    store[nodes[0].filtered] = 1.0
    total, growth = _anchor_weight(chain, found), 1.0
    for n in range(1, 2 * found + 1):
        previous, node, at = nodes[n - 1], nodes[n], chain.sightings[(n - 1) // 2]
        move = node.anchor - previous.anchor + node.move_low * stride
        first, size = node.moves + node.move_low, node.move_high - node.move_low + 1
        if n % 2:  # C(y, k) odds^k, by rising k
            odds = at.new / (at.seen * at.before)
            _fill(store, first, size, stride, odds * (at.count - move), -odds, move + 1.0, 1.0)
        else:  # mean^l / l!, by falling l
            _fill(store, first, size, stride, -move, -1.0, node.move_variance, 0.0)
        _convolve(store, node.predicted, node.low, node.high, previous.filtered, previous.low, previous.high,
                  -1, node.moves, node.move_low, node.move_high)  # fmt: skip
        growth *= store[node.predicted] / (store[node.moves] * store[previous.filtered])
        if growth > 1e100:
            total, growth = total + math.log(growth), 1.0
        scale = 1 / store[node.predicted]
        filtered, predicted = node.filtered, node.predicted  # a loop that reads a record is not vectorised
        if n % 2:  # b! / (b - y)! ratio^b, by rising b
            ratio = at.unseen * at.before / (at.before + at.new)
            birds, size = node.anchor + node.low * stride + 1.0, node.high - node.low + 1
            _fill(store, node.filtered + node.low, size, stride, ratio * birds, ratio, birds - at.count, 1.0)
            for i in range(node.low, node.high + 1):
                store[np.uint64(filtered + i)] *= store[np.uint64(predicted + i)] * scale
        else:
            for i in range(node.low, node.high + 1):
                store[np.uint64(filtered + i)] = store[np.uint64(predicted + i)] * scale
    return total + math.log(growth) + (2 * found - 2) * math.log(stride)


@kernel
def smooth_means(nodes: Records, store: Floats, found: int, stride: int) -> None:
    """Set each node's `birds` to its posterior mean. The forward probabilities are used up."""
    last = nodes[2 * found]
    store[last.filtered] = 1.0
    for n in range(2 * found, 1, -1):
        previous, node = nodes[n - 1], nodes[n]
        filtered, predicted = node.filtered, node.predicted
        for i in range(node.low, node.high + 1):
            store[np.uint64(filtered + i)] /= store[np.uint64(predicted + i)] + 1e-280
        spare = last.filtered + 2 * BLOCK - previous.low  # past the last node
        _convolve(store, spare, previous.low, previous.high, node.filtered, node.low, node.high,
                  1, node.moves, node.move_low, node.move_high)  # fmt: skip
        mean = 0.0
        for i in range(previous.low, previous.high + 1):
            store[np.uint64(previous.filtered + i)] *= store[np.uint64(spare + i)]
            mean += i * store[np.uint64(previous.filtered + i)]
        previous.birds = previous.anchor + stride * mean


@kernel
def _lay_out(nodes: Records, last: int, store: Floats) -> float:
    """Give each node its places in the store, `filtered` between blocks of zeros. Gives the products to come."""
    end, products = 0, 0.0
    for n in range(last + 1):
        node = nodes[n]
        states, moves = node.high - node.low + 1, node.move_high - node.move_low + 1
        node.moves = end - node.move_low
        node.predicted = end + moves - node.low
        start = end + moves + states + 2 * BLOCK
        node.filtered = start - node.low
        end = start + states + BLOCK
        if 2 * end + 4 * BLOCK > len(store):
            return np.inf
        for i in range(BLOCK):
            store[np.uint64(start - BLOCK + i)] = 0.0
        for i in range(BLOCK):
            store[np.uint64(start + states + i)] = 0.0
        products += (states + 32) * (moves + 16)  # with an allowance for the overhead of short loops
    return products


@kernel
def _fill(
    store: Floats, first: int, size: int, stride: int, top: float, top_step: float, bottom: float, bottom_step: float
) -> None:
    """Every `stride`-th term of a sequence from 1 with ratios ``(top + i top_step) / (bottom + i bottom_step)``."""
    value = store[np.uint64(first)] = 1.0
    if stride == 1:
        for i in range(size - 1):
            value *= (top + i * top_step) / (bottom + i * bottom_step)
            store[np.uint64(first + i + 1)] = value
        return
    for kept in range(1, size):
        for i in range((kept - 1) * stride, kept * stride):
            value *= (top + i * top_step) / (bottom + i * bottom_step)
        store[first + kept] = value


@inlined_kernel
def _convolve(
    store: Floats, out: int, low: int, high: int, source: int, source_low: int, source_high: int,
    shift: int, moves: int, move_low: int, move_high: int,
) -> None:  # fmt: skip
    """``out[i] = sum(moves[j] * source[i + shift * j])``, summed by rising j. Overwrites up to 3 places past `high`.

    Each pass adds four terms, at the i where they meet the source. Those i are rounded outwards to whole
    vectors of four, and the indices are unsigned, so that the inner loop compiles to vector code alone.
    """
    for i in range((high - low + 4) & -4):
        store[np.uint64(out + low + i)] = 0.0
    for j in range(move_low, move_high + 1, 4):
        first = store[np.uint64(moves + j)]
        second = store[np.uint64(moves + j + 1)] if j + 1 <= move_high else 0.0
        third = store[np.uint64(moves + j + 2)] if j + 2 <= move_high else 0.0
        fourth = store[np.uint64(moves + j + 3)] if j + 3 <= move_high else 0.0
        near, far = min(shift * j, shift * (j + 3)), max(shift * j, shift * (j + 3))
        start = low + (max(source_low - far - low, 0) & -4)
        for i in range((min(high, source_high - near) - start + 4) & -4):
            to, at = np.uint64(out + start + i), source + start + i + shift * j
            total = store[to] + first * store[np.uint64(at)]
            total += second * store[np.uint64(at + shift)]
            total += third * store[np.uint64(at + 2 * shift)]
            store[to] = total + fourth * store[np.uint64(at + 3 * shift)]


@kernel
def _anchor_weight(chain: Chain, found: int) -> float:
    """The logarithm of ``prod(b! p^y q^(b-y) u^k stays^(b-l) leaves^l / ((b-y)! k! (y-k)! l!))`` at the anchors."""
    total = 0.0
    for e in range(found):
        at = chain.sightings[e]
        year = chain.years[at.year]
        after, later = chain.nodes[2 * e + 1].anchor, chain.nodes[2 * e + 2].anchor
        new, gone = after - chain.nodes[2 * e].anchor, after - later
        total += year.count * year.logit + after * year.log_missed + later * at.log_stays
        if new > 0:
            total += new * math.log(at.unmarked)
        if gone > 0:
            total += gone * math.log(at.leaves if e < found - 1 else at.leaves + at.stays)
        total += _log_factorial(after) - _log_factorial(after - year.count) - _log_factorial(gone)
        total -= _log_factorial(new) + _log_factorial(year.count - new)
    return total


@kernel
def _log_factorial(n: int) -> float:
    return float(_LOG_FACTORIALS[n]) if n < len(_LOG_FACTORIALS) else math.lgamma(n + 1.0)
