import numpy as np

from ordalt.display import check


def test_checks_mark_without_raising():
    answers = (None, [0.26, 0.09], [0.09, 0.26], 1, "two", [np.nan, 0])
    assert [check("1.4", answer).text[0] for answer in answers] == list("N✓✗✗✗✗")
    assert "must beat" in check("4.4", lambda treated, control: treated[:, 0]).text
    assert "must sum to 1" in check("5.4", [[0.5, 0], [0, 0.4]]).text
    assert "Not yet" in check("5.4", [[0.5, 0], [0, 0.5]]).text
