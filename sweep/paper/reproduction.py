"""`sweep paper`: write the specs, run them, and write up what they found."""

import json
import os
from collections.abc import Collection
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

import pandas as pd
import tomli_w
import xarray as xr

from sweep import api
from sweep.analysis.caveats import beaten_references
from sweep.analysis.exports import export
from sweep.analysis.files import replacing
from sweep.analysis.run_table import RunTable
from sweep.errors import IncompleteRun, InputError
from sweep.execution.driver import run_grid
from sweep.execution.options import RunOptions
from sweep.execution.plan import Plan
from sweep.paper import evidence, side_by_side, writing
from sweep.paper.doubling import double_until_settled, first_instances
from sweep.paper.experiments import GA_FIRST_POPULATION, SCALES, Sweep, ga_round
from sweep.paper.figures import Datasets, figures
from sweep.paper.instance_files import instance_files
from sweep.paper.samples import rows_of
from sweep.paper.schedule import all_sweeps
from sweep.paper.verdicts import JudgedClaim
from sweep.planning.grid import make_grid
from sweep.planning.spec import Spec
from sweep.store.location import Location


@dataclass
class Reproduction:
    """The paper's experiments at one scale, or `only` some of them, with the folder for their results."""

    scale: str
    out: Path
    instances: Path | None = None
    only: Collection[str] = ()

    def __post_init__(self) -> None:
        self._files, self.notes = instance_files(self.instances)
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
        planned = all_sweeps(SCALES[self.scale], files)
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

    def compute(self, options: RunOptions) -> Datasets:
        """Run what the stores lack, and return the results of all sweeps."""
        with ExitStack() as stack:
            if options.connection.profile:  # one cluster for all sweeps, since starting one may take minutes
                options = stack.enter_context(options.on_one_cluster())
            planned = self._sweeps(self.out / "specs")
            datasets: Datasets = {
                name: self._run_sweep(name, sweep, options) for name, sweep in planned.items()
            }
            if self._wants("ga"):
                datasets |= double_until_settled(
                    SCALES[self.scale], lambda name, sweep: self._run_sweep(name, sweep, options)
                )
        if self._wants("encodings"):
            options.progress.notice("encodings: their bias, locality and heritability.")
            datasets[side_by_side.PROFILES] = side_by_side.profiles()
        return datasets

    def _write_evidence(self, datasets: Datasets) -> pd.DataFrame:
        """Write a file for each part, so that runs of `only` some parts add up, and return all their rows."""
        pieces = (
            side_by_side.profile_rows(found) if isinstance(found, pd.DataFrame) else rows_of(name, found)
            for name, found in datasets.items()
        )
        table = evidence.joined(piece.assign(scale=self.scale) for piece in pieces)
        for part, rows in table.groupby(evidence.parts_of(table)):
            evidence.write(rows, self.out / evidence.FOLDER / f"{part}.parquet")
        return table

    def write_up(self, datasets: Datasets) -> list[JudgedClaim]:
        """Write the evidence, the pages, the tables and the figures, and return the verdicts."""
        judgement = writing.Judgement(self._write_evidence(datasets))
        all_figures = list(figures(datasets))
        for table in judgement.tables:
            for suffix in ("csv", "tex"):
                export(table.frame, self.out / "tables" / f"{table.name}.{suffix}")
        for figure in all_figures:
            self._write(f"figures/{figure.name}.png", figure.png)
        notes = list(self.notes)
        if "table4" in datasets:
            notes += beaten_references(RunTable.of(datasets["table4"]))
        self._write("index.html", judgement.html(all_figures, notes))
        self._write("verdicts.md", judgement.markdown())
        self._write("claims.json", json.dumps(judgement.claims, indent=1, allow_nan=False))
        return judgement.claims
