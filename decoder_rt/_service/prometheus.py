"""Offers a service's stats to Prometheus. It runs in a process of its own, so a scrape costs one request."""

import threading
from collections.abc import Iterator
from typing import Any

from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, HistogramMetricFamily, Metric
from prometheus_client.registry import Collector

from .._base.errors import DecoderError
from .._session.client import Client

_COUNTERS = {
    "repeats": "Requests that were answered again, and changed nothing.",
    "guesses": "Stops and results that were no better than a guess.",
    "dropped_replies": "Replies to clients that had gone, or did not read.",
    "refused_connections": "Connections that were closed at once, for lack of file descriptors.",
    "reclaimed_blocks": "Blocks that were closed by reclaiming.",
}
_GAUGES = {
    "open_blocks": "Blocks that are open.",
    "max_blocks": "The limit on open blocks.",
    "shm_clients": "Clients on shared memory.",
}
_BACKLOG = {
    "layers": (GaugeMetricFamily, "Layers that wait for the search, over all blocks."),
    "most_layers": (GaugeMetricFamily, "The most layers that have waited at a time."),
    "stalls": (CounterMetricFamily, "Requests that found their block's backlog full, and waited."),
}
# From 64 ns to about a second. Each is also a bound of the service's own, finer buckets.
_BOUNDS_NS = [1 << power for power in range(6, 31)]


class StatsCollector(Collector):
    def __init__(self, client: Client) -> None:
        self._client = client
        self._lock = threading.Lock()

    def collect(self) -> Iterator[Metric]:
        try:
            with self._lock:
                stats = self._client.stats()
        except DecoderError:
            stats = None
        yield GaugeMetricFamily("decoder_rt_up", "Whether the service answered.", stats is not None)
        if stats is not None:
            yield from _metrics(stats)


def _metrics(stats: dict[str, Any]) -> Iterator[Metric]:
    yield GaugeMetricFamily("decoder_rt_uptime_seconds", "Time since the start.", stats["uptime_ns"] / 1e9)
    for name, meaning in _GAUGES.items():
        yield GaugeMetricFamily(f"decoder_rt_{name}", meaning, stats[name])
    for name, meaning in _COUNTERS.items():
        if name in stats:  # An older service lacks some.
            yield CounterMetricFamily(f"decoder_rt_{name}", meaning, stats[name])
    for name, label in (("answered", "kind"), ("refused", "reason")):
        counter = CounterMetricFamily(f"decoder_rt_{name}", f"Requests {name}, by {label}.", labels=[label])
        for value, count in stats[name].items():
            counter.add_metric([value], count)
        yield counter
    shots = CounterMetricFamily("decoder_rt_shots", "Shots of streams, by outcome.", labels=["outcome"])
    for outcome, count in stats.get("outcomes", {}).items():
        shots.add_metric([outcome], count)
    yield shots
    if backlog := stats.get("backlog"):
        for name, (family, meaning) in _BACKLOG.items():
            yield family(f"decoder_rt_backlog_{name}", meaning, backlog[name])
    for name, value in stats.get("recording", {}).items():
        yield GaugeMetricFamily(f"decoder_rt_recording_{name}", f"The recording's {name}.", value)
    latency = HistogramMetricFamily(
        "decoder_rt_latency_seconds", "Time in the server, by path.", labels=["path"]
    )
    for path, histogram in stats["latency_ns"].items():
        buckets = [
            (str(limit / 1e9), sum(count for bound, count in histogram["buckets"] if bound <= limit))
            for limit in _BOUNDS_NS
        ]
        latency.add_metric([path], [*buckets, ("+Inf", histogram["count"])], histogram["sum"] / 1e9)
    yield latency
