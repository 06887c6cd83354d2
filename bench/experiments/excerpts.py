"""The page's tables on experiments: the telling rows and columns of the two long sheets."""

from ..markdown import table, times
from ..pages import Sheet
from .cases import HARDWARE_DECODERS, PUBLISHED_HARDWARE_ERRORS, PUBLISHED_TESSERACT_RATES

_SHOWN = (
    "sycamore_d5_r5",
    "sycamore_d5_r25",
    "surface_d9",
    "heavy_hex_d5",
    "superdense_d7",
)
_QUICK_PEERS = ("PyMatching", "Chromobius")


def excerpts(ours: Sheet, peers: Sheet) -> dict[str, str]:
    own = {row["experiment"]: row for row in ours.records()}
    beside = {(row["experiment"], row["peer"]): row for row in peers.records()}
    shown = [
        [name, own[name]["errors a shot"], own[name]["time a shot"], *_quick_peer(name, beside)]
        for name in _SHOWN
    ]
    hardware = [
        [name, *(f"{count / _errors(own[name]):.2f}" for count in counts)]
        for name, counts in PUBLISHED_HARDWARE_ERRORS.items()
    ]
    tesseract = [
        [
            name,
            _over_published(own[name], rate),
            beside.get((name, "Tesseract, long beam"), {}).get("its / ours", ""),
        ]
        for name, rate in PUBLISHED_TESSERACT_RATES.items()
    ]
    return {
        "experiments": table(
            ["experiment", "errors a shot", "time a shot", "peer", "its errors", "its time"], shown
        ),
        "published-hardware": table(["run", *HARDWARE_DECODERS], hardware),
        "published-tesseract": table(["experiment", "our errors / its", "its time / ours"], tesseract),
    }


def _quick_peer(name: str, beside: dict[tuple[str, str], dict[str, str]]) -> list[str]:
    """Its name, and its errors and time relative to ours."""
    row = next(beside[name, peer] for peer in _QUICK_PEERS if (name, peer) in beside)
    return [
        row["peer"],
        times(_count(row["its errors"]) / max(_count(row["our errors"]), 1)),
        row["its / ours"],
    ]


def _count(cell: str) -> int:
    return int(cell.replace(",", ""))


def _errors(row: dict[str, str]) -> int:
    return _count(row["errors"])


def _over_published(row: dict[str, str], rate: float) -> str:
    published_errors = rate * _count(row["shots"])
    return f"{_errors(row) / published_errors:.2f} ±{_errors(row) ** 0.5 / published_errors:.2f}"
