"""Join the tests into verdicts. `screen` does in one call what the flow does block by block."""

from tsdep_core.screening.ccm_tables import ccm_block
from tsdep_core.screening.granger_tables import granger_block
from tsdep_core.screening.panel import Panel, build_panel, target_blocks
from tsdep_core.screening.verdicts import decide, link_warnings
from tsdep_core.screening.whole import screen

__all__ = [
    "Panel",
    "build_panel",
    "ccm_block",
    "decide",
    "granger_block",
    "link_warnings",
    "screen",
    "target_blocks",
]
