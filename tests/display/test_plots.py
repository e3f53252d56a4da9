import string

import matplotlib
import numpy as np
import pytest
from fontTools.fontBuilder import FontBuilder
from fontTools.pens.ttGlyphPen import TTGlyphPen
from matplotlib import font_manager

import ordalt as oa
from ordalt.display import canvas, explore, plots, say, table

JAPANESE = oa.Trial([1, 2], [2, 1], labels=["悪化", "改善"]), ("薬", "偽薬")


def test_users_text_stays_text_in_sentences_tables_and_plots(tmp_path):
    assert "<script>" not in say("<script>")._repr_html_() + table({"<script>": [1]})._repr_html_()
    picture = plots.outcome_bars(oa.Trial([1, 2], [2, 1], labels=[r"$\bad$", '_"<b>']))
    picture.save(tmp_path / "bars.png")  # would raise if the label were read as mathematics
    assert [text.get_text() for text in picture.figure.legends[0].texts] == [r"$\bad$", '_"<b>']
    assert "<b>" not in canvas.image_tag(picture)


def test_a_key_of_several_rows_reads_from_worst_to_best():
    labels = [f"A long name for grade {j}" for j in range(7)]
    figure = plots.outcome_bars(oa.Trial([1] * 7, [2] * 7, labels=labels)).figure
    figure.draw_without_rendering()
    places = {text.get_text(): text.get_window_extent() for text in figure.legends[0].texts}
    assert len({round(box.y0) for box in places.values()}) == 4
    assert sorted(places, key=lambda name: (-round(places[name].y0), places[name].x0)) == labels


def test_the_figure_draws_the_grid_it_is_given():
    grid = oa.power_grid(oa.paper.CASES, [20, 30], [0, 1])
    panels = plots.figure1(grid, oa.paper.CASES).figure.axes
    drawn = [y for panel in panels for line in panel.lines[:2] for y in line.get_ydata()]
    assert drawn == grid["power"].tolist()
    assert "0.261" in panels[3].get_title()


def test_the_figure_is_plain_unless_asked_and_a_tiny_power_looks_tiny():
    cases = {3: oa.paper.CASES[3]}
    grid = oa.power_grid(cases, [12, 16], alpha=0.001)
    (plain,) = plots.figure1(grid, cases).figure.axes
    assert plain.get_yscale() == "linear"
    assert plain.get_ylim() == pytest.approx((0, 1), abs=0.05)
    (logit,) = plots.figure1(grid, cases, scale="logit").figure.axes
    ticks = {tick.get_position()[1]: tick.get_text() for tick in logit.get_yticklabels()}
    assert ticks[logit.lines[0].get_ydata()[0]] == "≤ 0.0000001"
    with pytest.raises(ValueError, match="scale must be one of"):
        plots.figure1(grid, cases, scale="log")


def test_bars_cope_with_an_empty_arm_and_with_thousands_of_strata():
    strata = {"north": oa.Trial([2, 8], [5, 5]), "south": ([1, 3], [0, 0])}
    south = plots.outcome_bars(oa.StratifiedTrial(strata)).figure.axes[1]
    assert [bar.get_width() for bar in south.patches] == [0.25, 0.75, 0, 0]
    assert (south.texts[-1].get_text(), south.texts[-1].get_position()[1]) == (
        "no patients in this arm",
        1,
    )
    pairs = dict.fromkeys(range(3000), oa.Trial([0, 1], [1, 0]))
    (ax,) = plots.outcome_bars(oa.StratifiedTrial(strata | pairs)).figure.axes
    assert ax.get_title("left") == "All 3,002 strata together"


def test_a_matplotlibrc_changes_nothing(tmp_path):
    def drawn():
        null = oa.null_distribution(oa.trials.ARTHRITIS)
        return plots.null_distribution(null).png, explore.theorem().output.value

    settings = ["axes.formatter.use_mathtext: True", "text.usetex: True", "lines.linewidth: 9"]
    settings += ["savefig.transparent: True", "xtick.labelsize: 30", "font.weight: bold"]
    (tmp_path / "matplotlibrc").write_text("\n".join(settings))
    with matplotlib.rc_context(fname=tmp_path / "matplotlibrc"):
        customised = drawn()
        assert matplotlib.rcParams["lines.linewidth"] == 9
    assert customised == drawn()


@pytest.fixture
def fonts(monkeypatch):
    """Matplotlib's list of fonts, cut down to those that it ships."""
    manager = font_manager.fontManager
    monkeypatch.setattr(manager, "ttflist", [f for f in manager.ttflist if "mpl-data" in f.fname])
    canvas._font_with.cache_clear()
    yield manager
    canvas._font_with.cache_clear()


def write_font(path, letters):
    """A font that draws each of these letters as a triangle."""
    pen = TTGlyphPen(None)
    pen.moveTo((0, 0))
    pen.lineTo((500, 800))
    pen.lineTo((900, 0))
    pen.closePath()
    glyphs = dict.fromkeys([".notdef", "triangle"], pen.glyph())
    builder = FontBuilder(1000)
    builder.setupGlyphOrder(list(glyphs))
    builder.setupCharacterMap(dict.fromkeys(map(ord, letters), "triangle"))
    builder.setupGlyf(glyphs)
    builder.setupHorizontalMetrics(dict.fromkeys(glyphs, (1000, 0)))
    builder.setupHorizontalHeader(ascent=800, descent=-200)
    builder.setupNameTable({"familyName": "Triangles", "styleName": "Regular"})
    builder.setupOS2()
    builder.setupPost()
    builder.save(path)
    return path


def words_in(picture):
    canvas.image_tag(picture)  # a missing letter would warn
    figure = picture.figure
    return [t.get_text() for t in (*figure.legends[0].texts, *figure.axes[0].get_yticklabels())]


def test_labels_that_no_font_has_give_way(fonts):
    expected = ["no. 1 in the table", "no. 2 in the table", "Treated", "Control"]
    assert words_in(plots.outcome_bars(*JAPANESE)) == expected


def test_labels_use_an_installed_font_that_has_them(fonts, tmp_path):
    fonts.addfont(write_font(tmp_path / "triangles.ttf", "悪化改善薬偽" + string.printable))
    assert words_in(plots.outcome_bars(*JAPANESE)) == ["悪化", "改善", "薬", "偽薬"]


def test_labels_that_differ_only_at_the_end_stay_apart():
    start = "Able to walk without help from another person, but with"
    labels = [f"{start} {aid}" for aid in ("a frame indoors", "a stick indoors", "a stick outside")]
    drawn = canvas.drawable(labels)
    assert [text.split()[-2:] for text in drawn] == [label.split()[-2:] for label in labels]
    assert max(len(line) for text in drawn for line in text.splitlines()) <= 28


@pytest.mark.skipif(not canvas.SHAPES_TEXT, reason="such labels are numbered instead")
def test_arabic_is_joined_up():
    with canvas.canvas() as (figure, _):
        word, *letters = (figure.text(0, 0, text) for text in ("تحسن", *"تحسن"))
        apart = np.sum([letter.get_window_extent().width for letter in letters])
        assert word.get_window_extent().width < 0.85 * apart
