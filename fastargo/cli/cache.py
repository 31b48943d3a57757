"""`fastargo cache`."""

from typing import Annotated

import typer

from fastargo.cli import options
from fastargo.support.paths import as_path


def cache(
    clear: Annotated[bool, typer.Option("--clear", help="Remove all cached fits.")] = False,
    folder: options.CacheFolder = None,
) -> None:
    """Show or clear the cache of finished fits."""
    from fastargo.engine import Cache, default_folder

    store = Cache(as_path(folder) if folder else default_folder())
    if clear:
        store.clear()
    entries = store.entries()
    size, stages = sum(entry.size for entry in entries), {entry.stage for entry in entries}
    print(f"Folder: {store.folder}  (FASTARGO_CACHE)")
    print(f"Holds:  {len(entries):,} chunks of {len(stages):,} stages, {size / 1e6:,.1f} MB")
    print(f"Limit:  {store.limit / 1e6:,.0f} MB  (FASTARGO_CACHE_GB)")
