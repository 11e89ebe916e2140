"""The commands that give model files."""

from pathlib import Path

import click

import rpgt
from rpgt.cli import options
from rpgt.cli.options import deliver, with_model, write
from rpgt.documents.document import Table
from rpgt.errors import RPGTError, unknown
from rpgt.formats.files import bundled
from rpgt.model.model import Model, system_of


@click.command()
@with_model
@options.output("the model (.yaml, .json, .xlsx, .graphml, .prism)")
@options.as_json
def convert(model: Model, output: Path | None, as_json: bool) -> None:
    """MODEL in another format, with its units written out as states. Without -o, it is printed."""
    from rpgt.formats.yaml_file import write_json, write_yaml
    from rpgt.model.description import describe

    if output:
        rpgt.save(model, output)
        click.echo(f"wrote {output}", err=True)
    if as_json or not output:
        click.echo(
            (write_json if as_json else write_yaml)(describe(system_of(model))).encode(), nl=False
        )  # a model file is UTF-8


@click.command()
@click.argument("name", required=False)
@click.option("--claims", is_flag=True, help="Copy the paper's claims file instead.")
@options.as_json
@options.output("the copy here, as .yaml, .json or .xlsx (default: NAME.yaml)")
def examples(name: str | None, claims: bool, as_json: bool, output: Path | None) -> None:
    """List the bundled models, or copy the one called NAME as a start."""
    files = bundled(suffix := ".claims.yaml" if claims else ".yaml")
    if name is None:
        rows = [{"name": key, "title": (m := rpgt.load(bundled()[key])).name, "source": m.source} for key in files]
        table = Table("", ["name", "title", "source"], [list(row.values()) for row in rows])
        return deliver(as_json, output, lambda: rows, lambda: [table], lambda: options.frame(rows, *rows[0]))
    if name not in files:
        raise RPGTError(unknown("example", name, files))
    output = output or Path(name + suffix)
    output = output / (name + suffix) if output.is_dir() else output
    if output.exists():
        raise RPGTError(f"{output} already exists and may hold your work; name another file with -o")
    if claims or output.suffix.lower() in (".yaml", ".yml"):
        return write({output: files[name].read_bytes()})
    rpgt.save(rpgt.load(files[name]), output)
    return click.echo(f"wrote {output}", err=True)


COMMANDS = (convert, examples)
