"""However the same patients are laid out, they are read as the list that they came from."""

import warnings
from itertools import product

import pandas as pd
from hypothesis import given, settings
from hypothesis import strategies as st

import ordalt as oa

ARMS, SITES = ["new", "old"], ["north", "south"]
PATIENT = st.tuples(*map(st.sampled_from, (ARMS, [1, 2, 3, "lost"], SITES, "fm")))
EVERY_KIND = list(product(ARMS, [1, 2, 3], SITES, "fm"))
PLAIN = {"arm": "arm", "outcome": "score", "treated": "new"}


def layouts(rows):
    counts = rows.value_counts(["site", "sex", "arm", "score"], sort=False)
    yield rows, PLAIN | {"count": False}
    yield counts.reset_index(), PLAIN | {"count": "count"}
    yield counts.unstack("score", fill_value=0), {"arm": "arm", "treated": "new"}
    yield counts.unstack("arm", fill_value=0), {"outcome": "score", "treated": "new"}
    asked = {arm: rows.score.where(rows.arm == arm) for arm in ("new", "old")}
    columns = {"treated_column": "new", "control_column": "old", "count": False}
    yield rows[["site", "sex"]].assign(**asked), columns
    # Only the first visit says who they are, and those who were lost have no second.
    first = rows.assign(who=rows.index, visit=1, score="2")
    second = rows[["score"]].assign(who=rows.index, visit=2)[rows.score != "lost"]
    yield pd.concat([first, second]), PLAIN | {"id": "who", "where": {"visit": 2}}


@settings(max_examples=15)
@given(st.lists(PATIENT, max_size=30).flatmap(lambda more: st.permutations(EVERY_KIND + more)))
def test_counts_losses_and_covariates(people):
    rows = pd.DataFrame(people, columns=["arm", "score", "site", "sex"]).astype(str)
    listed = sorted((a == "new", -1 if y == "lost" else y - 1, *rest) for a, y, *rest in people)
    common = {"levels": [1, 2, 3], "missing": "lost", "strata": "site", "covariates": "sex"}
    for frame, options in layouts(rows):
        with warnings.catch_warnings(action="ignore"):
            trial = oa.read_trial(frame, **common, **options)
        found = trial.covariates
        patients = zip(found.treated, found.outcome, found.stratum, found.values.sex, strict=True)
        assert sorted(patients) == listed
        for site, part in trial.strata.items():
            here = [(arm, score) for arm, score, place, _ in people if place == site]
            assert part.treated.tolist() == [here.count(("new", score)) for score in (1, 2, 3)]
            assert part.control.tolist() == [here.count(("old", score)) for score in (1, 2, 3)]
            lost = here.count(("new", "lost")), here.count(("old", "lost"))
            assert trial.reading.unobserved.get(site, (0, 0)) == lost
