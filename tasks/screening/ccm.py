"""Screen a block of targets against every driver by cross mapping."""

from collections.abc import Sequence

from tasks.caching import cached_task
from tasks.screening.notable import with_notable
from tasks.screening.panel import PanelReference, load_panel
from warehouse.storage.cache import Output


@cached_task("Cross-map screen")
def ccm_screen(panel: PanelReference, targets: Sequence[str]) -> Output:
    from tsdep_core.screening import ccm_block

    return with_notable(ccm_block(load_panel(panel), tuple(targets)), "ccm_evidence", panel)
