"""`sweep paper`: write the specs, run them, and write up what they found."""

import json
import os
from collections.abc import Collection
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

import tomli_w
import xarray as xr

from sweep import api
from sweep.analysis import pages
from sweep.analysis.caveats import beaten_references
from sweep.analysis.digits import number
from sweep.analysis.exports import export
from sweep.analysis.files import replacing
from sweep.analysis.run_table import RunTable
from sweep.errors import IncompleteRun, InputError
from sweep.execution.driver import run_grid
from sweep.execution.options import RunOptions
from sweep.execution.plan import Plan
from sweep.paper import fetch, printed, side_by_side, statements
from sweep.paper.claims import DIFFERENCES, FINDINGS, UNCHECKED
from sweep.paper.doubling import double_until_settled, first_instances
from sweep.paper.experiments import GA_FIRST_POPULATION, SCALES, Sweep, ga_round, sweeps
from sweep.paper.figures import figures
from sweep.paper.readings import reread
from sweep.paper.results import Results
from sweep.paper.tables import tables
from sweep.paper.verdicts import JudgedClaim
from sweep.planning.grid import make_grid
from sweep.planning.spec import Spec
from sweep.store.location import Location
from sweep.text import read_bytes

_HOW_TO_FETCH = "Get them with `sweep fetch DIR`, and run this again with `--instances DIR`."


def _instance_files(folder: Path | None) -> tuple[dict[str, Path], list[str]]:
    """Return Table IV's instance files in a folder, and sentences on those that differ or are missing."""
    if folder is not None and not folder.is_dir():
        raise InputError(f"instances: {folder} is not a folder. `sweep fetch` on that path creates it")
    files = {
        name: path.resolve()
        for name in printed.INSTANCES
        for path in ([folder / "ocst" / f"{name}.txt", folder / f"{name}.txt"] if folder else [])
        if path.is_file()
    }
    notes = [
        f"{path.name} differs from the public file."
        for name, path in files.items()
        if not fetch.is_public_file(name, read_bytes(path))
    ]
    if missing := [name for name in printed.INSTANCES if name not in files]:
        notes.append(
            f"Table IV lacks {', '.join(missing) if files else 'its instance files'}. {_HOW_TO_FETCH}"
        )
    return files, notes


@dataclass
class Reproduction:
    """The paper's experiments at one scale, or `only` some of them, with the folder for their results."""

    scale: str
    out: Path
    instances: Path | None = None
    only: Collection[str] = ()

    def __post_init__(self) -> None:
        self._files, self.notes = _instance_files(self.instances)
        if self.out.exists() and not self.out.is_dir():
            raise InputError(f"out: {self.out} is not a folder")

    def _wants(self, name: str) -> bool:
        return not self.only or name.partition("-")[0] in self.only

    def _sweeps(self, folder: Path) -> dict[str, Sweep]:
        """Return the sweeps that are wanted, with their instance files relative to `folder`."""
        files = {
            name: Path(os.path.relpath(path, folder.resolve())).as_posix()
            for name, path in self._files.items()
        }
        planned = sweeps(scale := SCALES[self.scale], files)
        planned |= dict(reread(planned, scale)) | {"encodings": side_by_side.on_proved_optima(scale)}
        return {name: sweep for name, sweep in planned.items() if self._wants(name)}

    def _store(self, sweep: Sweep) -> Path:
        """Return a sweep's store. `full` extends those of `standard`, but `smoke` has other budgets."""
        return self.out / ("smoke-stores" if self.scale == "smoke" else "stores") / f"{sweep.store}.zarr"

    def plans(self, workers: int | None) -> dict[str, Plan]:
        """Return each sweep's plan. Of the GA, they cover the two rounds that every instance needs."""
        planned = self._sweeps(Path())
        if self._wants("ga"):
            for population in (GA_FIRST_POPULATION, 2 * GA_FIRST_POPULATION):
                planned[f"ga-{population}"] = ga_round(population, first_instances(SCALES[self.scale]))
        return {
            name: api.plan(sweep.spec_of_new_work, self._store(sweep), workers=workers)
            for name, sweep in planned.items()
        }

    def _write(self, name: str, content: str | bytes) -> Path:
        with replacing(self.out / name) as path:
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        return self.out / name

    def _run_sweep(self, name: str, sweep: Sweep, options: RunOptions) -> xr.Dataset:
        text = tomli_w.dumps(Spec(**sweep.spec).as_written())
        header = f"# {sweep.about}\n# `sweep paper` writes this file anew each time, so edit a copy.\n"
        grid = make_grid(self._write(f"specs/{name}.toml", header + text))
        options.progress.notice(f"{name}: {sweep.about}")
        if failures := run_grid(grid, Location(self._store(sweep)), options).failures():
            raise IncompleteRun(f"{name}: {failures}")
        # Every verdict, table and figure reads this, and so has the rules of all other statistics.
        return RunTable.labelled(api.open(self._store(sweep))).ds.sel(grid.labels)

    def compute(self, options: RunOptions) -> Results:
        """Run what the stores lack, and return the results of all sweeps."""
        with ExitStack() as stack:
            if options.connection.profile:  # one cluster for all sweeps, since starting one may take minutes
                options = stack.enter_context(options.on_one_cluster())
            planned = self._sweeps(self.out / "specs")
            results: Results = {
                name: self._run_sweep(name, sweep, options) for name, sweep in planned.items()
            }
            if self._wants("ga"):
                results["ga"] = double_until_settled(
                    SCALES[self.scale], lambda name, sweep: self._run_sweep(name, sweep, options)
                )
        if self._wants("encodings"):
            options.progress.notice("encodings: their bias, locality and heritability.")
            results["encodings-bias"] = side_by_side.profiles()
        return results

    def write_up(self, results: Results) -> list[JudgedClaim]:
        """Write the page, the verdicts, the tables and the figures, and return the verdicts."""
        findings, differences = (
            [claim.judge(results) for claim in claims] for claims in (FINDINGS, DIFFERENCES)
        )
        all_tables, all_figures = list(tables(results)), list(figures(results))
        for table in all_tables:
            for suffix in ("csv", "tex"):
                export(table.frame, self.out / "tables" / f"{table.name}.{suffix}")
        for figure in all_figures:
            self._write(f"figures/{figure.name}.png", figure.png)
        notes = list(self.notes)
        if "table4" in results:
            notes += beaten_references(RunTable.of(results["table4"]))
        content = {
            "title": "The edge-set paper, reproduced",
            "scale": self.scale,
            "notes": notes,
            "findings": findings,
            "differences": differences,
            "unchecked": UNCHECKED,
            "figures": all_figures,
            "tables": all_tables,
            "credit": f"Table IV: {fetch.CREDIT}",
            "number": number,
            "words": statements,
        }
        for name, template in (("index.html", "paper.html"), ("verdicts.md", "verdicts.md")):
            self._write(name, pages.render(template, "sweep.paper", **content))
        self._write("claims.json", json.dumps(findings + differences, indent=1, allow_nan=False))
        return findings + differences
