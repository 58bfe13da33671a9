"""`tsdep run` on hundreds to thousands of series, and what that implies for a cluster."""

import contextlib
from dataclasses import dataclass
from functools import cache

from flows.runtime.capacity import SERIAL_PAIR_SECONDS, Size
from tests.benchmarks.measure import Figure, at_most, speedup
from tests.benchmarks.scale.command import Usage, planted_file, run, scratch_folder, small_file
from tests.benchmarks.scale.growth import FALSE_SHARE_GOAL, direct_links
from tests.benchmarks.scale.release import unpacked_release

STEPS, WIDTHS = 1000, (400, 1000)
QUICK_STEPS, QUICK_WIDTHS = 100, (4, 8)
SERIAL_SHARE_GOAL = 0.05
WIDEST_MINUTES, WIDEST_BYTES, REPORT_BYTES = 90, 8e9, 10e6
# (series, workers), on a shared file system with this many bytes a second.
CLUSTERS, BANDWIDTH = ((10_000, 32), (50_000, 256)), 1e9
STUDY = 'name = "wide"\n[[sources]]\npath = "{path}"\n[screen]\ntargets = {targets}\n'


@dataclass(frozen=True)
class Measured:
    width: int
    usage: Usage
    found: int
    planted: int
    false: int
    disk_bytes: int
    report_bytes: int

    def __str__(self):
        return (
            f"{self.usage}, {self.usage.cpu_seconds:,.0f} CPU s, {self.disk_bytes / 1e6:,.0f} MB "
            f"on disk, {self.found:,} of {self.planted:,} links, {self.false} false"
        )

    @property
    def is_sound(self):
        return self.found > 0 and self.false <= FALSE_SHARE_GOAL * (self.found + self.false)


@cache
def measured(steps, width, *, release=False, targets=None):
    """One run in a new home. With `targets`, only so many of the driven series are screened."""
    code = unpacked_release() if release else contextlib.nullcontext({})
    with scratch_folder(warm=False) as folder, code as variables:
        run(small_file(folder), folder / "warm", **variables)
        file, truth = planted_file(folder, steps, width, "D")
        if targets:
            named = sorted(target for _, target in truth)[:: len(truth) // targets][:targets]
            truth = {link for link in truth if link[1] in named}
            (folder / "wide.toml").write_text(STUDY.format(path=file.name, targets=named))
            file = folder / "wide.toml"
        usage = run(file, home := folder / "home", **variables)
        links = direct_links(home)
        disk = sum(path.stat().st_size for path in home.rglob("*"))
        [report] = (path.stat().st_size for path in home.glob("reports/*.html"))
    return Measured(width, usage, len(links & truth), len(truth), len(links - truth), disk, report)


def row(quick):
    steps, widths = (QUICK_STEPS, QUICK_WIDTHS) if quick else (STEPS, WIDTHS)
    narrow, wide = (measured(steps, width) for width in widths)
    serial, whole = wide.usage.serial_seconds, wide.usage.cpu_seconds
    shown = f"{serial:.0f} CPU s", f"all {whole:.0f} CPU s"
    return [
        *(_figure(steps, each) for each in (narrow, wide)),
        at_most("The same: its serial part", *shown, serial / whole, SERIAL_SHARE_GOAL),
        *(cluster_estimate(narrow, wide, *cluster) for cluster in CLUSTERS),
    ]


def against_release(quick):
    steps, widths = (QUICK_STEPS, QUICK_WIDTHS[:1]) if quick else (STEPS, WIDTHS)
    figures = []
    for width in widths:
        now, then = measured(steps, width), measured(steps, width, release=True)
        figures += [
            speedup(_work(steps, width), now.usage, {"the first release": then.usage}, 3),
            Figure(
                "The same, in CPU time",
                str(now),
                str(then),
                f"{then.usage.cpu_seconds / now.usage.cpu_seconds:.2f}",
                "as many links as the release finds, and few false",
                now.found >= then.found and now.is_sound,
            ),
        ]
    return figures


def widest(quick):
    steps, widths = (QUICK_STEPS, QUICK_WIDTHS) if quick else (STEPS, (500, 5000))
    narrow, wide = (measured(steps, width) for width in widths)
    small, large = (each.usage.largest_process_bytes for each in (narrow, wide))
    fits = wide.usage.seconds < 60 * WIDEST_MINUTES and wide.usage.peak_bytes < WIDEST_BYTES
    goal = f"under {WIDEST_MINUTES} minutes and {WIDEST_BYTES / 1e9:g} GB, with few false links"
    sizes = f"{large / 1e6:,.0f} MB", f"{narrow.width:,} series {small / 1e6:,.0f} MB"
    return [
        Figure(_work(steps, wide.width), str(wide), goal=goal, met=fits and wide.is_sound),
        at_most("The same: its largest process", *sizes, large / small, 10),
        report_size("The same: its report", wide.report_bytes),
    ]


def few_targets(quick):
    steps, width, targets = (QUICK_STEPS, 20, 2) if quick else (STEPS, 10_000, 20)
    return [_figure(steps, measured(steps, width, targets=targets), f", {targets} targets")]


def cluster_estimate(narrow, wide, series, workers):
    """Amdahl's law. All that is stored is written once and read once.

    The serial time is a constant and a term in the pairs, through the two runs. They hide the
    loading of the catalog behind their forecasts, as a much wider run cannot, so that term is at
    least what a run expects of itself. The workers' time and the bytes are those that it expects.
    """
    size, serial = Size(series, STEPS, series), wide.usage.serial_seconds
    per_pair = (serial - narrow.usage.serial_seconds) / (wide.width**2 - narrow.width**2)
    serial += max(per_pair, SERIAL_PAIR_SECONDS) * (series**2 - wide.width**2)
    shared, stored = size.worker_seconds / workers, size.disk_bytes
    return Figure(
        f"Estimate, not measured: {series:,} series on {workers} workers",
        f"{(serial + shared + 2 * stored / BANDWIDTH) / 3600:.2g} hours, of which "
        f"{serial / 3600:.2g} are serial; {stored / 1e9:,.0f} GB on disk",
    )


def report_size(work, size, more=""):
    goal = f"under {REPORT_BYTES / 1e6:g} MB"
    return Figure(work, f"{size / 1e6:.1f} MB{more}", goal=goal, met=size < REPORT_BYTES)


def _work(steps, width):
    return f"`tsdep run`, {width:,} series x {steps:,} steps"


def _figure(steps, each, more=""):
    goal = f"at most {FALSE_SHARE_GOAL:.0%} false links"
    return Figure(_work(steps, each.width) + more, str(each), goal=goal, met=each.is_sound)
