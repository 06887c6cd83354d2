"""Show a service's counters and latencies, or offer them to Prometheus."""

import argparse
import os
import time
from itertools import accumulate
from typing import Any

from .._base.errors import InputError
from .._service.endpoints import is_loopback
from .._session.client import Client
from .._session.links import host_and_port
from ..command_line import report, text_table
from .service_options import DEFAULT_ENDPOINT, on_stop_signal, positive_seconds

_QUANTILES = {"p50": 0.5, "p99": 0.99, "p99.9": 0.999}
_COUNTERS = (
    "open_blocks",
    "max_blocks",
    "reclaimed_blocks",
    "shm_clients",
    "repeats",
    "guesses",
    "dropped_replies",
    "refused_connections",
)


def add_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--connect", default=DEFAULT_ENDPOINT, metavar="ENDPOINT", help="the service (default: %(default)s)")
    add("--timeout", type=positive_seconds, default=2.0, metavar="SECONDS", help="for its reply (default: 2)")
    add("--server-key", metavar="FILE", help="for CURVE, the service's public key")
    add("--secret-key", metavar="FILE", help="for CURVE, this client's secret key")
    add(
        "--prometheus",
        metavar="[HOST:]PORT",
        help="keep running, and serve the metrics decoder_rt_*, of which decoder_rt_up says whether the "
        "service answered (default host: 127.0.0.1)",
    )
    add("--insecure", action="store_true", help="let --prometheus listen beyond loopback")


def run(options: argparse.Namespace) -> int:
    keys = {"server_key": options.server_key, "secret_key": options.secret_key}
    with Client(options.connect, timeout=options.timeout, retries=0, **keys) as client:
        if options.prometheus:
            _export(client, options)
        else:
            stats = client.stats()
            report(options, stats, _as_text(stats))
    return 0


def _export(client: Client, options: argparse.Namespace) -> None:
    from prometheus_client import CollectorRegistry, start_http_server

    from .._service.prometheus import StatsCollector

    address = options.prometheus
    host, port = host_and_port(address if ":" in address else f"127.0.0.1:{address}")
    if not is_loopback(host) and not options.insecure:
        raise InputError(
            f"{address} is beyond loopback, and metrics have no keys. Give --insecure to allow it."
        )
    registry = CollectorRegistry()
    registry.register(StatsCollector(client))
    signals: list[bool] = []
    with on_stop_signal(lambda: signals.append(True)):
        try:
            http, _ = start_http_server(int(port), host.strip("[]"), registry)
        except OSError as error:
            raise InputError(f"Cannot listen on {address}: {error.strerror}.") from error
        url = f"http://{host}:{http.server_port}/metrics"
        report(options, {"url": url}, f"ready {url}")
        while not signals:
            time.sleep(0.1)
        http.shutdown()
        http.server_close()


def _quantile_ns(histogram: dict[str, Any], fraction: float) -> int:
    """An upper bound, at most a quarter too high."""
    totals = accumulate(count for _, count in histogram["buckets"])
    pairs = zip(histogram["buckets"], totals, strict=True)
    bound = next(bound for (bound, _), total in pairs if total >= fraction * histogram["count"])
    return int(min(bound, histogram["max"]))


def _as_text(stats: dict[str, Any]) -> str:
    rows = {"uptime, seconds": stats["uptime_ns"] // 10**9} | {
        name: stats[name] for name in _COUNTERS if name in stats
    }
    for group in ("answered", "refused", "outcomes"):
        rows |= {f"{group}: {name}": count for name, count in stats.get(group, {}).items() if count}
    rows |= {f"backlog: {name}": count for name, count in stats.get("backlog", {}).items()}
    recording = stats.get("recording", {})
    rows |= {f"recording: {name}": count for name, count in recording.items() if name != "errno"}
    lines = [
        text_table([(name.replace("_", " "), f"{count:,}") for name, count in rows.items()], numbers=True)
    ]
    if recording.get("errno"):
        lines.append(f"The recording cannot grow: {os.strerror(recording['errno'])}.")
    times = [
        [path, f"{histogram['count']:,}"]
        + [f"{_quantile_ns(histogram, fraction) / 1e3:.2f}" for fraction in (*_QUANTILES.values(), 1)]
        for path, histogram in stats["latency_ns"].items()
        if histogram["count"]
    ]
    if times:
        lines += ["", text_table(times, header=("microseconds", "count", *_QUANTILES, "max"), numbers=True)]
    return "\n".join(lines)
