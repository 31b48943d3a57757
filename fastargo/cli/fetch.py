"""`fastargo fetch`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from fastargo.cli.options import StudyName
from fastargo.support.errors import InputError, some
from fastargo.support.paths import terminal_safe

if TYPE_CHECKING:
    from fastargo.fetching import Fetcher, Saved
    from fastargo.geography import Geography
    from fastargo.study import Download, Study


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
    """Download a study's data, or add their new versions.

    For a file that cannot be downloaded, say how to get it.
    """
    from fastargo.fetching import Fetcher, Transfer
    from fastargo.study import downloads, load_study

    settings = load_study(study)
    if data.exists() and not data.is_dir():
        raise InputError(f"--data must name a folder, and {data} is a file.")
    failed = []
    geography = _geography(settings, study, data)
    with Fetcher(data, Transfer(timeout, retries), geography, mirror) as fetcher:
        # The files that the study needs come first, so that a slow optional one delays none.
        for download in sorted(downloads(settings), key=lambda download: download.optional):
            if not _get(fetcher, download, refresh):
                failed.append(download)
            if download.terms:
                typer.echo(f"  Terms: {terminal_safe(download.terms)}")
    if needed := [download.path for download in failed if not download.optional]:
        raise InputError(f"Could not download {some(needed)}. Run it again to get just these.")
    if failed:
        names = some(download.path for download in failed)
        typer.echo(
            f"Note: could not download {names}. The study can do without, though its forecasts "
            "may be worse. Run it again later.",
            err=True,
        )


def _geography(settings: "Study", study: str, data: Path) -> "Geography | None":
    """The study's geography, or None if its file is not there yet."""
    from fastargo.geography import us_geography

    if not settings.geography:
        return us_geography()
    from fastargo.engine import Library  # Slow to import.
    from fastargo.study import folder_of_study, read_study

    try:
        return Library(data, folder_of_study(study, read_study(study))).geography(settings)
    except InputError:
        return None


def _get(fetcher: "Fetcher", download: "Download", refresh: bool) -> bool:
    """Download one file if that is needed, and say what happened. False if it failed."""
    from fastargo.study import how_to_get

    name, there = download.path, fetcher.has(download)
    if download.addresses and (refresh or download.add_versions or not there):
        try:
            saved = _download(fetcher, download, refresh)
        except InputError as error:
            typer.echo(f"{name}: {'kept as it was' if there else 'failed'}. {error}", err=True)
            return False
        typer.echo("\n  ".join([f"{name}: saved, SHA-256 {saved.sha256}", *saved.notes]))
    elif download.addresses:
        changed = ", but changed since it was fetched" if fetcher.has_changed(download) else ""
        typer.echo(f"{name}: already there{changed}; --refresh downloads it again")
    elif there:
        typer.echo(f"{name}: already there")
    else:
        own = f"It is your own file: save it as {fetcher.folder / name}, or give its source a url."
        typer.echo(f"{name}: missing. {how_to_get(name) or own}")
    return True


def _download(fetcher: "Fetcher", download: "Download", refresh: bool) -> "Saved":
    from rich.console import Console
    from rich.progress import BarColumn, DownloadColumn, Progress, TextColumn, TransferSpeedColumn

    console = Console(stderr=True)
    if not console.is_terminal:
        typer.echo(f"Downloading {download.path}", err=True)
    name = TextColumn("{task.description}", markup=False)
    columns = (name, BarColumn(), DownloadColumn(), TransferSpeedColumn())
    with Progress(
        *columns, console=console, transient=True, disable=not console.is_terminal
    ) as bar:
        task = bar.add_task(download.path, total=None)
        return fetcher.fetch(
            download,
            lambda done, total: bar.update(task, completed=done, total=total),
            refresh=refresh,
        )
