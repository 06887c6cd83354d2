"""The deq plugin through its C interface, as deq calls it, against brute force."""

import ctypes
import fcntl
import math
import os
import random
import subprocess
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from ctypes import byref, c_double, c_size_t, c_uint64, c_void_p
from itertools import accumulate, combinations, islice

import pytest
from services import ROOT

PLUGIN = "build/lib/libdecoder_rt_deq.so"
OK, NEEDS_ROOM, FAILED, BAD_ARGUMENT = 0, 1, -1, -2
CHAIN = [(0.1, [0]), (0.1, [0, 1]), (0.1, [1, 2]), (0.1, [2])]


class Refused(Exception):
    pass


@pytest.fixture(scope="module")
def plugin():
    with open(ROOT / "Makefile") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)  # Test workers share the build folder.
        subprocess.run(["make", "-sC", ROOT, PLUGIN], check=True, env=os.environ | {"MAKEFLAGS": ""})
    library = ctypes.CDLL(ROOT / PLUGIN)
    pointer, word, size = c_void_p, c_uint64, c_size_t
    library.deq_decoder_create.argtypes = [word, word, pointer, pointer, pointer, size, pointer, pointer]
    library.deq_decoder_decode.argtypes = [pointer, word, pointer, size, pointer, size, pointer]
    library.deq_decoder_last_error.restype = ctypes.c_char_p
    return library


def array(kind, values):
    values = list(values)
    return (kind * len(values))(*values) if values else None


def check(plugin, status):
    if status != OK:
        raise Refused(f"{status}: {plugin.deq_decoder_last_error().decode()}")


@contextmanager
def handle_for(plugin, vertices, edges, settings=b"null", starts=None):
    """Each edge is a probability and a list of vertices."""
    flat, handle = [vertex for _, lit in edges for vertex in lit], c_void_p()
    starts = array(c_uint64, starts or accumulate((len(lit) for _, lit in edges), initial=0))
    arrays = array(c_double, (p for p, _ in edges)), starts, array(c_uint64, flat)
    check(
        plugin, plugin.deq_decoder_create(vertices, len(edges), *arrays, len(flat), settings, byref(handle))
    )
    try:
        yield handle
    finally:
        plugin.deq_decoder_destroy(handle)


@contextmanager
def decoder_for(plugin, vertices, edges, settings=b"null"):
    """Gives a function from the lit vertices, as the bits of an integer, to the chosen edges."""

    def decode(lit):
        bits = "".join(str(lit >> vertex & 1) for vertex in range(vertices)) + "1" * (-vertices % 8)
        syndrome = int(bits or "0", 2).to_bytes(len(bits) // 8, "big")  # The padding is ones.
        chosen, count = array(c_uint64, [0] * len(edges)), c_size_t()
        arguments = vertices, syndrome, len(syndrome), chosen, len(edges), byref(count)
        check(plugin, plugin.deq_decoder_decode(handle, *arguments))
        return list(chosen or [])[: count.value]

    with handle_for(plugin, vertices, edges, settings) as handle:
        yield decode


def lit_by(edges, chosen):
    lit = 0
    for edge in chosen:
        lit ^= sum(1 << vertex for vertex in edges[edge][1])
    return lit


def likeliest(edges):
    """For each syndrome that can happen, the probability of its likeliest set of edges."""
    best = {0: 1.0}
    for number, (p, _) in enumerate(edges):
        flips = lit_by(edges, [number])
        best = {
            lit: max(best.get(lit, 0) * (1 - p), best.get(lit ^ flips, 0) * p)
            for lit in {*best, *(lit ^ flips for lit in best)}
        }
    return {lit: p for lit, p in best.items() if p}


def random_edges(rng, vertices):
    """With empty and duplicate edges, vertices in any order, and probabilities of every kind."""
    sets = [rng.sample(range(vertices), rng.randint(0, min(vertices, 4))) for _ in range(rng.randint(0, 14))]
    sets += [lit[::-1] for lit in sets[:3]]
    odd = [0, 1, 0.5, 0.9, 0.999]
    return [(rng.choice(odd) if rng.random() < 0.25 else 10 ** rng.uniform(-3, -1), lit) for lit in sets]


def test_every_syndrome_gets_likely_edges_or_an_error(plugin):
    rng, met, missed, refused = random.Random(1), [], [], 0
    for _ in range(150):
        vertices = rng.randint(0, 7)
        edges = random_edges(rng, vertices)
        best = likeliest(edges)
        with decoder_for(plugin, vertices, edges) as decode:
            for lit in range(1 << vertices):
                if lit not in best:
                    with pytest.raises(Refused, match=f"{FAILED}: No edges that can happen explain"):
                        decode(lit)
                    refused += 1
                    continue
                chosen = decode(lit)
                assert chosen == sorted(set(chosen)) and lit_by(edges, chosen) == lit
                found = math.prod(p if edge in chosen else 1 - p for edge, (p, _) in enumerate(edges))
                assert found > 0
                # Costs are rounded to a sixteenth of a bit.
                (met if math.log2(best[lit] / found) < 0.25 else missed).append(best[lit])
    assert refused > 500 and len(met) > 2000
    # The search is not exhaustive. It may miss, but only on syndromes that hardly ever happen.
    assert len(missed) < len(met) / 10 and sum(missed) < sum(met) / 1000


def test_of_equal_edges_the_likeliest_is_chosen(plugin):
    edges = [(0.01, [0, 1]), (0.0101, [1, 0]), (0.01, [0, 1]), (0.6, []), (0.4, [])]
    with decoder_for(plugin, 2, edges) as decode:
        assert (decode(0b11), decode(0)) == ([1, 3], [3])


def test_the_largest_hypergraph_and_the_largest_edge(plugin):
    last = 32767
    edges = [(0.01, [vertex, vertex + 1]) for vertex in range(last)]
    edges += [(0.01, [0, last]), (1e-300, list(range(0, last, 512)))]
    with decoder_for(plugin, last + 1, edges) as decode:
        for chosen in [63, 64, 30_000], [last], [last + 1]:
            assert lit_by(edges, decode(lit_by(edges, chosen))) == lit_by(edges, chosen)
        assert decode(1 | 1 << last) == [last]


def test_too_little_room_gives_the_room_needed(plugin):
    chosen, count = array(c_uint64, [77] * 3), c_size_t()
    with handle_for(plugin, 3, [(0.1, [0]), (0.1, [1]), (0.1, [2])]) as handle:
        for place, room in (None, 0), (chosen, 1):
            assert plugin.deq_decoder_decode(handle, 3, b"\xc0", 1, place, room, byref(count)) == NEEDS_ROOM
            assert (count.value, chosen[1]) == (2, 77)
        assert plugin.deq_decoder_decode(handle, 3, b"\xc0", 1, chosen, 2, byref(count)) == OK
    assert list(chosen) == [0, 1, 77]


@pytest.mark.parametrize(
    ("vertices", "edges", "message"),
    [
        (32769, [], "-1: The hypergraph has 32769 vertices, and decoder-rt's limit is 32768"),
        (2**32 + 1, [], "-1: The hypergraph has 4294967297 vertices"),
        (65, [(0.1, range(65))], "-1: Edge 0 has 65 vertices, and decoder-rt's limit is 64"),
        (2, [(0.1, [0]), (0.1, [2**32])], "-2: Edge 1 names vertex 4294967296, but there are 2"),
        (2, [(0.1, [1, 0, 1])], "-2: Edge 0 names vertex 1 twice"),
        (1, [(-0.1, [0])], "-2: Edge 0 has the probability -0.1"),
        (1, [(1.5, [0])], "-2: Edge 0 has the probability 1.5"),
        (1, [(math.nan, [0])], "-2: Edge 0 has the probability nan"),
    ],
)
def test_a_bad_hypergraph_is_refused(plugin, vertices, edges, message):
    with pytest.raises(Refused, match=message), handle_for(plugin, vertices, edges):
        pass


def test_a_crowded_vertex_is_refused(plugin):
    edges = [(0.001, [0, *pair]) for pair in islice(combinations(range(1, 400), 2), 65536)]
    with pytest.raises(Refused, match="Vertex 0 is in more than 65535"), handle_for(plugin, 400, edges):
        pass
    with decoder_for(plugin, 400, edges[:-1]) as decode:
        assert decode(lit_by(edges, [65534])) == [65534]


@pytest.mark.parametrize("starts", [[1, 1, 3, 5, 6], [0, 3, 1, 5, 6], [0, 1, 3, 5, 7], [0, 2**40, 3, 5, 6]])
def test_bad_offsets_are_refused(plugin, starts):
    with pytest.raises(Refused, match="must ascend from 0 to 6"), handle_for(plugin, 3, CHAIN, starts=starts):
        pass


def test_bad_calls_are_refused_and_the_handle_lives_on(plugin):
    chosen, count = array(c_uint64, [9]), c_size_t()
    assert plugin.deq_decoder_create(1, 1, None, None, None, 0, None, byref(c_void_p())) == BAD_ARGUMENT
    assert plugin.deq_decoder_create(0, 0, None, None, None, 0, None, None) == BAD_ARGUMENT
    plugin.deq_decoder_destroy(None)
    with handle_for(plugin, 3, CHAIN) as handle:
        good = [handle, 3, b"\x20", 1, chosen, 1, byref(count)]
        for index, bad in (0, None), (1, 4), (1, 2**32 + 3), (2, None), (3, 0), (3, 2), (4, None), (6, None):
            assert plugin.deq_decoder_decode(*good[:index], bad, *good[index + 1 :]) == BAD_ARGUMENT
        assert (plugin.deq_decoder_decode(*good), chosen[0]) == (OK, 3)


def test_the_settings(plugin):
    for settings in None, b"", b"{}", b' {\n"effort" : 1 } ', b'{"effort":5}':
        with decoder_for(plugin, 3, CHAIN, settings) as decode:
            assert decode(0b011) == [1]
    efforts = [b'{"effort":%s}' % value for value in (b"0", b"6", b"33", b"3.5", b'"3"', b'3,"beam":1')]
    for settings in [*efforts, b'{"beam":3}', b"{", b"{}x", b'{"effort":3', b"3"]:
        with pytest.raises(Refused, match="only setting is"), handle_for(plugin, 3, CHAIN, settings):
            pass


def test_more_effort_finds_likelier_edges(plugin):
    rng = random.Random(2)
    edges = [(0.02, rng.sample(range(30), 3)) for _ in range(150)]
    syndromes = [lit_by(edges, rng.sample(range(150), 7)) for _ in range(30)]

    def edges_used(effort):
        with decoder_for(plugin, 30, edges, b'{"effort":%d}' % effort) as decode:
            return sum(len(decode(lit)) for lit in syndromes)

    assert edges_used(4) < edges_used(1)


def test_threads_have_their_own_handles_and_messages(plugin):
    edges = [(0.01, [vertex, (vertex + 1) % 99]) for vertex in range(99)]

    def work(first):
        with decoder_for(plugin, 99, edges) as decode:
            return [decode(lit_by(edges, [first, last])) for last in range(10, 99)]

    with pytest.raises(Refused), handle_for(plugin, 1, [(7, [0])]):
        pass
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(work, range(8))) == [[[i, last] for last in range(10, 99)] for i in range(8)]
        assert pool.submit(plugin.deq_decoder_last_error).result() is None
    assert b"probability 7" in plugin.deq_decoder_last_error()


def test_it_exports_only_what_deq_calls(plugin):
    listing = subprocess.check_output(["nm", "--dynamic", "--defined-only", ROOT / PLUGIN], text=True)
    names = {"abi_version", "create", "decode", "destroy", "last_error"}
    assert {line.split()[2] for line in listing.splitlines()} == {f"deq_decoder_{name}" for name in names}
    assert plugin.deq_decoder_abi_version() == 1
