"""`fastargo fetch`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from fastargo.cli.options import StudyName
from fastargo.errors import InputError, some

if TYPE_CHECKING:
    from fastargo.fetching import Download, Fetcher


def fetch(
    study: StudyName,
    data: Annotated[Path, typer.Option(metavar="DIR", help="The folder to save into.")],
    refresh: Annotated[
        bool, typer.Option("--refresh", help="Download again the files that are already there.")
    ] = False,
    mirror: Annotated[
        str | None,
        typer.Option(metavar="URL", help="Download from a mirror, as in URL/covid/us.csv."),
    ] = None,
    timeout: Annotated[
        float,
        typer.Option(
            metavar="SECONDS", min=0.01, max=3600, help="Seconds to wait for a silent server."
        ),
    ] = 30,
    retries: Annotated[
        int, typer.Option(metavar="N", min=0, max=20, help="How often to retry a failed download.")
    ] = 3,
) -> None:
    """Download a study's public data.

    For a file that cannot be downloaded, say how to get it.
    """
    from fastargo.fetching import CATALOGUE, Download, Fetcher, catalogue_name, how_to_get
    from fastargo.study import load_study

    sources = load_study(study).sources.values()
    if data.exists() and not data.is_dir():
        raise InputError(f"--data must name a folder, and {data} is a file.")
    fetcher, failed = Fetcher(data, mirror, timeout, retries), []
    for name in dict.fromkeys(catalogue_name(path) for source in sources for path in source.path):
        entry, there = CATALOGUE.get(name), (data / name).exists()
        if isinstance(entry, Download) and (refresh or not there):
            try:
                typer.echo(f"{name}: saved, SHA-256 {_download(fetcher, name, entry)}")
            except InputError as error:
                failed.append(name)
                typer.echo(f"{name}: {'kept as it was' if there else 'failed'}. {error}", err=True)
        elif isinstance(entry, Download):
            changed = ", but changed since it was fetched" if fetcher.has_changed(name) else ""
            typer.echo(f"{name}: already there{changed}; --refresh downloads it again")
        elif there:
            typer.echo(f"{name}: already there")
        else:
            advice = how_to_get(name) or f"It is your own file: save it as {data / name}."
            typer.echo(f"{name}: missing. {advice}")
        if entry:
            typer.echo(f"  Terms: {entry.terms}")
    if failed:
        raise InputError(f"Could not download {some(failed)}. Run it again to get just these.")


def _download(fetcher: "Fetcher", name: str, download: "Download") -> str:
    from rich.console import Console
    from rich.progress import BarColumn, DownloadColumn, Progress, TransferSpeedColumn

    console = Console(stderr=True)
    if not console.is_terminal:
        typer.echo(f"Downloading {name}", err=True)
    columns = (name, BarColumn(), DownloadColumn(), TransferSpeedColumn())
    with Progress(
        *columns, console=console, transient=True, disable=not console.is_terminal
    ) as bar:
        task = bar.add_task(name, total=None)
        return fetcher.fetch(
            name, download, lambda done, total: bar.update(task, completed=done, total=total)
        )
