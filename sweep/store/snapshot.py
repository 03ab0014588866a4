"""A store's state at one moment, checked for damage."""

from collections.abc import Iterable

from sweep.errors import InputError
from sweep.outputs import Output
from sweep.store.catalogue import Catalogue
from sweep.store.damage import survey_derived, survey_results
from sweep.store.location import Location
from sweep.store.manifest import Manifest
from sweep.store.results import StoredResults
from sweep.store.schema import CELLS, RESULT_SETS, ResultSet


class Snapshot:
    """The manifest, the catalogue and the status of every row. It takes no lock, and changes nothing."""

    def __init__(self, location: Location) -> None:
        self.location = location
        self.manifest = Manifest.read(location) or Manifest()
        self.catalogue = Catalogue.read(location, self.manifest)
        self.results = {
            result_set: StoredResults(location, self.manifest, result_set, self.catalogue.nodes)
            for result_set in RESULT_SETS
        }
        self.damaged_results = [chunk for found in self.results.values() for chunk in survey_results(found)]
        self.damaged_derived = survey_derived(location, self.manifest)

    @property
    def cells(self) -> StoredResults:
        return self.results[CELLS]

    @property
    def damaged_keys(self) -> list[str]:
        return [*(chunk.key for chunk in self.damaged_results), *self.damaged_derived]

    def check_outputs(self, outputs: Iterable[Output], result_set: ResultSet = CELLS) -> None:
        """Raise InputError if the store has another output under the name of one of these."""
        stored = {name: stored.output for name, stored in self.manifest.outputs_of(result_set).items()}
        for output in outputs:
            if (before := stored.get(output.name, output)).holds_the_same_as(output):
                continue
            if before.measure and output.measure:
                raise InputError(
                    f"{output.name}: {self.location.name} has another measure of this name. Nothing was "
                    "changed. Rename the new one, or compute it afresh with `sweep run --replace "
                    f"{output.name}`"
                )
            raise InputError(
                f"{output.name}: {self.location.name} has an output of this name with another type, "
                "shape or direction. Nothing was changed. Rename the new one, or use another store"
            )
