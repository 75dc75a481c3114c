"""The `leeward` command. Heavy imports wait until a command needs them, so that --help is instant."""

import json
import os
import re
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

import click

from engine.errors import InputError

if TYPE_CHECKING:
    from engine.common import Notice

__all__ = ["main"]

# Maps that only say under what conditions another holds.
_CIRCUMSTANCES = ("direction", "worst_from", "worst_speed", "worst_stability", "worst_lid")


_SCHEDULER = click.option(
    "--scheduler", metavar="ADDRESS", envvar="LEEWARD_SCHEDULER", help="Of a Dask cluster. Default: compute here."
)


@click.group(invoke_without_command=True)
@click.option("--port", type=click.IntRange(1, 65535), help="Port of the dashboard, on 127.0.0.1.")
@click.option("--no-browser", is_flag=True, help="Start the dashboard without opening a browser.")
@_SCHEDULER
@click.version_option(package_name="leeward")
@click.pass_context
def main(context: click.Context, port: int | None, no_browser: bool, scheduler: str | None) -> None:
    """Maps of wind, air pollution and noise. With no command, opens the dashboard."""
    if scheduler:
        os.environ["LEEWARD_SCHEDULER"] = scheduler
    if context.invoked_subcommand is None:
        from engine._launch import launch

        launch(port, browser=not no_browser)


_SCENARIO = click.option("--scenario", metavar="NAME", help="Of a saved project. Default: the one last shown.")


@main.command("inspect")
@_SCENARIO
@click.argument("study", type=click.Path(path_type=Path))
@click.option("--json", "as_json", is_flag=True, help="Print JSON, for scripts.")
def _inspect(study: Path, as_json: bool, scenario: str | None) -> None:
    """Show what was read from STUDY (a study file, saved project, folder or zip), and what was repaired or assumed."""
    from engine.common import Notice, count
    from engine.common.figures import format_length, percent
    from engine.pipeline import Estimate, as_study_file, inspect_study
    from engine.project import open_study
    from engine.site.read import HEIGHT_ROUTES

    with _refusals():
        opened = open_study(study, scenario)
        facts = inspect_study(opened)
    if as_json:
        click.echo(json.dumps(facts, indent=2, allow_nan=False))
        return
    ways = facts["heights_from"]
    _say(f"Area       {facts['bounds']} in {facts['crs']}, cells of {facts['cell_m']:g} m")
    _say("Terrain    " + ("flat" if facts["dem_min_m"] is None else f"{facts['dem_min_m']} to {facts['dem_max_m']} m"))
    _say(f"Buildings  {facts['building_count']:,}, covering {facts['total_area_m2']:,.0f} m²")
    if facts["building_count"]:
        origin = ", ".join(f"{number} {HEIGHT_ROUTES[way]}" for way, number in ways.items())
        _say(f"Heights    median {facts['median_height_m']:g} m; {origin}")
    _say(f"Roads      {facts['road_count']:,}, {format_length(facts['road_length_m'])}")
    _say(f"Sources    {facts['stack_count']:,}")
    _say(f"Receptors  {facts['receptor_count']:,}")
    if weather := facts.get("weather"):
        _say(
            f"Weather    {count(weather['hours'], 'record')}, mean {weather['mean_speed_m_s']:.1f} m/s, "
            f"{percent(weather['calm_share'])} calm"
        )
    _say(f"Run        {Estimate(**facts['estimate'])}")
    _list([Notice.from_text(text) for text in facts["notices"]])
    if study.suffix.lower() not in (".toml", ".leeward") and not (study / "study.toml").is_file():
        _say("\nTo change a role, layer, CRS, column or unit, save this as study.toml and edit it:\n")
        _say(as_study_file(opened, facts["layers"]))


@main.command("run")
@_SCHEDULER
@_SCENARIO
@click.argument("study", type=click.Path(path_type=Path))
@click.option("--out", required=True, type=click.Path(file_okay=False, path_type=Path), help="Folder for the results.")
@click.option(
    "--only",
    metavar="STAGES",
    help="Such as wind,air,noise; a wrong name lists them all. Default: what the study has.",
)
def _run(study: Path, out: Path, only: str | None, scenario: str | None, scheduler: str | None) -> None:
    """Compute STUDY (a study file, saved project, folder or zip) and write GeoTIFFs, tables and a report."""
    from rich.console import Console
    from rich.progress import Progress

    from engine.assess import verdict
    from engine.common import Notice, count
    from engine.pipeline import run_announced
    from engine.project import open_study
    from engine.tasks import open_runner, resuming

    stages = None if only is None else [stage.strip().lower() for stage in only.split(",")]
    announced: set[str] = set()

    def announce(notices: list[Notice]) -> None:
        announced.update(notices)
        _list(notices, "Before the run")

    with _refusals(), Progress(console=Console(stderr=True), transient=True, disable=not sys.stderr.isatty()) as bar:
        task = bar.add_task("site", total=1)
        opened = open_study(study, scenario)
        with resuming(out) as finished, open_runner(scheduler, finished) as runner:
            results = run_announced(
                opened, stages, lambda at, share: bar.update(task, description=at, completed=share), announce, runner
            )
            on_folder = results.write(out)
            if runner.reused:
                _say(f"{count(runner.reused, 'finished task')} of an interrupted run did not have to be done again.")
    _say("")
    for field in results.fields.values():
        if field.quantity.statistic not in _CIRCUMSTANCES:
            _say(verdict(field))
    for stage in results._stages.values():
        if stage.headline:
            _say(stage.headline)
    _list([notice for notice in results._notices if notice not in announced])
    for title, part in (("On the assessment", results._assessment), ("On the zone", results._zone)):
        if part:
            _list(part.notices, title)
    judged = results._assessment
    if judged and results.fields:
        _print_list(judged.gaps, "Not assessed")
        _say(f"\n{judged.headline()}" + (f"\n{results._zone.sentence()}" if results._zone else ""))
    _list([Notice.from_text(text) for text in on_folder], "On the folder")
    _say(f"\nResults are in {out}")


@contextmanager
def _refusals() -> Iterator[None]:
    try:
        yield
    except InputError as error:
        _say(f"leeward: {error}", err=True)
        sys.exit(2)
    except MemoryError:
        _say("leeward: out of memory. Choose a larger cell size or a smaller area.", err=True)
        sys.exit(2)


def _list(notices: "list[Notice]", title: str = "Notices") -> None:
    _print_list(sorted(notices, key=lambda notice: not notice.is_warning), title)


def _print_list(lines: Sequence[str], title: str) -> None:
    if lines:
        _say(f"\n{title}")
    for line in lines:
        _say(f"- {line}")


def _say(text: str, err: bool = False) -> None:
    """Users' names cannot steer the terminal, and a legacy console cannot make the command fail."""
    encoding = (sys.stderr if err else sys.stdout).encoding or "utf-8"
    text = re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", " ", text)
    click.echo(text.encode(encoding, errors="replace").decode(encoding), err=err)
