"""Screen a block of targets against every driver by the Granger tests."""

from collections.abc import Sequence

from tasks.caching import cached_task
from tasks.screening.notable import with_notable
from tasks.screening.panel import PanelReference, load_panel
from warehouse.storage.cache import Output


@cached_task("Granger screen")
def granger_screen(panel: PanelReference, targets: Sequence[str]) -> Output:
    from tsdep_core.screening import granger_block

    return with_notable(granger_block(load_panel(panel), tuple(targets)), "granger_evidence", panel)
