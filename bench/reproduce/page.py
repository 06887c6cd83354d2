"""Writes results.md and its plots. The prose holds no result of ours, so new samples cannot make it false."""

from collections.abc import Callable
from pathlib import Path

from matplotlib.figure import Figure

from simulator_bridge._sweep.drawing import save

from . import plots, tables
from .data import Results
from .plan import HEADLINE_P, JOINT

_Picture = Callable[[Callable[[Results], Figure], str], str]
_KEPT_PAGE = Path(__file__).parents[2] / "docs" / "results.md"
_P = tables.short(HEADLINE_P)


def write_page(folder: Path) -> None:
    results = Results(folder / "results")
    if "paper" not in results.parts:
        raise SystemExit("The page needs the paper's part. Run make reproduce PARTS=paper.")

    def picture(plot: Callable[[Results], Figure], description: str) -> str:
        name = f"results/{plot.__name__.replace('_', '-')}.png"
        save(plot(results), folder / name)
        return f"![{description}]({name})"

    sections = [
        _introduction(results),
        _history(results, picture),
        _evidence(),
        _paper(results, picture),
        _METHOD,
    ]
    (folder / "results.md").write_text("\n".join(sections), encoding="utf-8")


def _introduction(results: Results) -> str:
    data = " and ".join(f"[{part}.csv](results/{part}.csv)" for part in results.parts)
    return f"""\
<!-- make reproduce writes this page. Edit bench/reproduce/page.py. -->
# Results

Logical error rates of decoder-rt, beside those of Pato, Tansuwannont, Huang and Brown, "Optimization tools
for distance-preserving flag fault-tolerant error correction" (the paper). `make reproduce` samples them and
writes this page. The counts are in {data}.

The experiment is the paper's: a perfect logical state in a hexagonal colour code, one noisy cycle of adaptive
rounds, and a perfect correction. Gates, preparations and measurements fail with probability p. The Z basis
stores logical 0, as the paper does, and the X basis stores logical plus.

Ranges in brackets are 95% intervals. Against a target, "yes" and "no" hold for the whole interval, and
"probably" and "probably not" for the estimate alone.
"""


def _history(results: Results, picture: _Picture) -> str:
    text = """\
## History decoding

The paper's protocols decode one accepted round. History decoding, the default, decodes all of them, on the
same circuits and under the same stop rules.

**It defers its logical decision.** Each cycle ends with a recovery into the code space, but later rounds
and the readout may revise that recovery by a logical operator. Part of the gain comes from that later
evidence, which here includes the perfect readout. If a decision must be final,
[settle](evidence.md#settle) the block.

"""
    if "history" not in results.parts:
        return text + "This part has no samples yet. `make reproduce PARTS=history` takes them.\n"
    return f"""{text}\
{picture(plots.history_by_distance, "Logical error rate against distance: history decoding and the paper")}

At p = {_P}, history decoding has the default settings: the two-tailed rule and joint rounds. The paper's best
is whichever of its three stop rules and three orders, with MIM, has the lowest rate in its worse basis. The
gain compares the worse basis of each.

{tables.history_gain(results)}

{picture(plots.history_curves, "Logical error rate against p, for each order and basis")}

Pseudothresholds under the two-tailed rule, in units of 1e-3:

{tables.history_pseudothresholds(results)}
"""


def _evidence() -> str:
    """`python -m bench evidence` measures these tables, so they are carried over from the page as it is."""
    page = _KEPT_PAGE.read_text(encoding="utf-8")

    def measured(name: str) -> str:
        start, end = f"<!-- {name} -->\n", "<!-- end -->"
        return start + page.partition(start)[2].partition(end)[0] + end

    return f"""\
## Evidence

`make bench BENCH_PARTS=evidence` measures this section, with the default settings and in the X basis. A count
in brackets is the number of errors seen.

### Heralds and soft results

Each row runs ten cycles twice, on the same shots: once with the [emulator's evidence](emulator.md#evidence)
hidden from the decoder, and once with it sent. Soft results can help only against wrong results, so they are
also tried with measurements that fail five times as often as gates.

{measured("evidence gain")}

[Performance](performance.md#with-evidence) has Tesseract's errors, given the same evidence.

### The probability of being wrong

The expected errors are the sum of the decoder's own probabilities over all shots. Sycamore's shots are from
hardware, and are decoded with the circuit's nominal noise, and with a model fitted to the other half of them.

{measured("calibration")}

In the plot, each point is the shots whose prediction lies within a factor of about three, with the 95%
interval of their error rate.

### Post-selection

{measured("post-selection")}
"""


def _paper(results: Results, picture: _Picture) -> str:
    return f"""\
## The paper's protocols

These use `--as-published`. **In the rows marked MIM, the trellis stands in for meet-in-the-middle**, cut
off at weight 2t (`--space exact --radius t`). Both find a lightest set of at most 2t faults, or else give
the canonical recovery, so they differ only in how they break ties. [Checks](#checks) compares them.

### Pseudothresholds at d=9

The pseudothreshold is the p at which the logical error rate is 2p/3. The unit is 1e-4.

{tables.pseudothresholds(results)}

The paper gives the Z basis only. A separated order favours one basis: the checks that run first take most
of the rounds, and spread errors of their own type. So ZX in the X basis is XZ in the Z basis, and neither
order has the paper's highest pseudothreshold in both.

Some difference is to be expected beyond that of sampling. The paper does not state its gate order or its
canonical recoveries. The first changes which sets of more than t faults are mistaken for each other, and the
second what a table miss does. Its own text also gives 5.96 ± 0.71 for two-tailed, joint, MIM.

### Curves and slopes

{picture(plots.paper_curves, "Logical error rate and mean rounds against p, for d = 3 to 9")}

A protocol that keeps the distance has the slope t+1 as p tends to zero. The dashed lines have that slope,
and pass through each pseudothreshold (the rings). A fit at the p that sampling can reach need not give
exactly t+1. It is steeper where more noise also means more rounds, as under Shor's rule, and shallower
where a shot often has several faults. The published joint protocols also [fail on a few sets of t
faults](guarantee.md#the-published-protocols-failure), which adds a small term of slope t. Only
`decoder-rt-sim prove` can show that no t faults cause a failure.

{tables.slopes(results)}

### Effective thresholds

Below the effective threshold, each step up in distance lowers the error rate. So it is the lowest crossing of
neighbouring curves. Neighbours differ in slope by about one, and so a crossing is several times less certain
than a pseudothreshold. The paper gives no uncertainty for its two figures.

{tables.effective_thresholds(results)}

### Idle noise

{picture(plots.idle_noise, "Logical error rate of the Steane code against p, with idle noise")}

The paper's appendix runs the Steane code's checks side by side, and reports how far the pseudothreshold
falls when idle noise is as strong as gate noise. Its text gives neither the protocol nor the number of time
steps, so the table has several readings. The first three rows use the paper's check matrix. `color:3` is
the same code with its qubits in another order, which changes the schedule.

{tables.idle_noise(results)}

"Steps" counts the time steps of half a round, reset and measurement included. In each, every qubit that
waits is depolarized, ancillas too. The error rate of a distance-3 code is quadratic in the noise, so the
ratio grows about as the square of the time that the data qubits wait.

### The cost of the repair

In joint rounds the published rule can use up a flag too early, so that two faults defeat distance 5.
`--no-history` is the paper's protocol with that repaired. The repair carries more flags into the next
cycle, so the table also has several cycles. The rates are those of one cycle, at d=9 with MIM.

{tables.repair_cost(results)}

### Checks

This page takes two short cuts: the trellis for MIM, and sampling from the fault code (`--sampler faults`) for
sampling the circuit. Each row undoes one, for {JOINT} at p = {_P} in the Z basis. The ratio should be 1.

{tables.stand_ins(results)}
"""


_METHOD = """\
## Running it again

| command | what it does |
|---|---|
| `make reproduce` | Samples both parts anew, and writes this page and its plots. |
| `make reproduce PARTS=paper`, `PARTS=history` | Samples one part, and keeps the other's CSV file. |
| `make reproduce PARTS=` | Writes the page from the CSV files. |
| `make reproduce SCALE=0.01` | A trial with that fraction of the shots, written to `build/trial`. |
| `make reproduce SWEEP=--workers=1` | Passes options to each sweep, such as `--scheduler=ADDRESS`. |

It prints each `decoder-rt-sim sweep` command as it runs it, and carries on after an interruption.
`bench/reproduce/plan.py` lists the sweeps. [Sweeps](sweeps.md) says how the intervals and fits are made.
"""
