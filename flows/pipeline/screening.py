"""The screen of a run: both tests block by block, the study's thresholds, and the verdicts."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass

from flows.pipeline.head_start import HeadStart
from flows.pipeline.stages import block_label
from flows.runtime.context import Job, Run
from tasks.screening.ccm import ccm_screen
from tasks.screening.granger import granger_screen
from tasks.screening.notable import gather_notable
from tasks.screening.panel import PanelReference
from tasks.screening.verdicts import decide_verdicts, find_thresholds, join_verdicts
from warehouse.storage.cache import Entry

# A block has enough targets and pairs to outweigh a task's overhead, and few enough pairs for a
# worker's memory. Between those bounds, each worker gets this many, so that all end together.
MIN_TARGETS_PER_BLOCK = 4
MAX_PAIRS_PER_BLOCK = 250_000
BLOCKS_PER_WORKER = 8
# Each block's verdicts need some rows of every block. Beyond so many files, those are gathered.
MAX_FILES_READ = 32

Block = tuple[str, ...]


@dataclass(frozen=True)
class Verdicts:
    summary: Entry
    """The frame `linked`, and the counts of the verdicts."""
    blocks: dict[Block, Entry]

    def holding(self, targets: Collection[str]) -> list[Entry]:
        return [entry for block, entry in self.blocks.items() if set(block) & set(targets)]


def screen(
    run: Run, panel: PanelReference, names: Sequence[str], head_start: HeadStart
) -> Verdicts:
    blocks = target_blocks(panel.settings.targets or names, len(names), run.workers.count)
    # The two screens advance together, so that the time left on either bar is that of both.
    jobs = [
        run.submit(task, block_label(block), panel=panel, targets=block)
        for block in blocks
        for task in (granger_screen, ccm_screen)
    ]
    screened = run.gather(jobs)
    granger, ccm = screened[::2], screened[1::2]
    ranking = run.submit(find_thresholds, "all pairs", panel=panel, granger=granger, ccm=ccm)
    # The other workers would have nothing to do.
    evidence = {"granger_evidence": granger, "ccm_evidence": ccm}
    gathering = {name: _start_gathering(run, each) for name, each in evidence.items()}
    head_start.write_tables()
    [thresholds] = run.gather([ranking])
    notable = {name: run.gather(gathering[name]) or each for name, each in evidence.items()}
    deciding = [
        run.submit(
            decide_verdicts,
            block_label(block),
            panel=panel,
            targets=block,
            own={name: each[place] for name, each in evidence.items()},
            notable=notable,
            thresholds=thresholds,
            with_factors=place == 0,
        )
        for place, block in enumerate(blocks)
    ]
    decided = run.gather(deciding)
    joining = run.submit(join_verdicts, "all pairs", blocks=decided)
    head_start.write_tables()
    [summary] = run.gather([joining])
    return Verdicts(summary, dict(zip(blocks, decided, strict=True)))


def _start_gathering(run: Run, blocks: Sequence[Entry]) -> list[Job]:
    """Into about the square root of their number of files, so that no task opens more."""
    if len(blocks) <= MAX_FILES_READ:
        return []
    size = math.isqrt(len(blocks) - 1) + 1
    groups = [blocks[start : start + size] for start in range(0, len(blocks), size)]
    return [
        run.submit(gather_notable, f"part {number} of {len(groups)}", blocks=group)
        for number, group in enumerate(groups, 1)
    ]


def target_blocks(targets: Sequence[str], drivers: int, workers: int) -> list[Block]:
    """The units of caching and of parallel work."""
    shared_out = -(-len(targets) // (BLOCKS_PER_WORKER * workers))
    size = max(shared_out, min(MIN_TARGETS_PER_BLOCK, len(targets) // 2))
    size = max(min(size, MAX_PAIRS_PER_BLOCK // drivers), 1)
    return [tuple(targets[start : start + size]) for start in range(0, len(targets), size)]
