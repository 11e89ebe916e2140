"""The command that opens the page in a browser."""

import threading
import webbrowser
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import click

from rpgt.cli import options
from rpgt.errors import RPGTError
from rpgt.formats.files import bundled
from rpgt.formats.text import read_text


def _installed() -> bool:
    return all(map(find_spec, ("starlette", "uvicorn", "platformdirs", "ruamel", "ruamel.yaml")))


@click.command()
@click.argument("model", required=False)
@options.reading
@click.option("--port", type=click.IntRange(0, 65535), default=0, metavar="N", help="Use this port, not a free one.")
@click.option("--no-browser", is_flag=True, help="Only print the address.")
def app(model: str | None, port: int, no_browser: bool, **reading: Any) -> None:
    """Draw a model in your browser, and watch its results follow."""
    if not _installed():
        raise RPGTError('the app needs the extra `app`; in the folder of rpgt, run: pip install ".[app,word]"')
    from rpgt.app.jobs import YAML_SUFFIXES, converted
    from rpgt.app.server import serve
    from rpgt.app.storage import ModelFile

    file = first = None
    as_written = not any(value for key, value in reading.items() if key != "encoding")
    if model and as_written and Path(model).suffix.lower() in YAML_SUFFIXES:
        (file := ModelFile(Path(model), reading["encoding"])).read()
    elif model and as_written and model in bundled() and not Path(model).is_file():
        first = {"name": f"{model}.yaml", "text": read_text(bundled()[model])}
    elif model:
        first = converted(options.opened(model, reading, quiet=True), model)

    def announce(address: str) -> None:
        click.echo(address)
        click.echo("rpgt is at this address until you press Ctrl-C.", err=True)
        if not no_browser:
            threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()

    serve(file, first, port, announce)


COMMANDS = (app,)
