"""The problems. A new one takes a file and a line here."""

from sweep.search.problems import bdmst, cmst, dcmst, momst, ocst, one_max, steiner

PROBLEMS = {
    part.name: part
    for part in (
        ocst.PART,
        one_max.PART,
        dcmst.PART,
        cmst.PART,
        bdmst.PART,
        steiner.PART,
        momst.PART,
    )
}
