import pytest

from birdpop_core.errors import DataError
from birdpop_core.figures.style import png_of
from birdpop_core.simulate.trim import simulate_trim_counts
from birdpop_core.trends.trim.fit import fit_trim


@pytest.fixture(scope="module")
def fit():
    counts = simulate_trim_counts(12, 6, missing=0.2)
    counts = counts.replace({"soil": {"clay": r"$\nosuch$"}, "site": {"s00001": r"$\nosuch{$"}})
    return fit_trim(counts, model=3, covariates="soil")


def test_the_plot_draws_the_tables(fit):
    _, indices, *lines = fit.plot(2002, periods=[2000, 2003]).axes[0].lines
    assert list(indices.get_ydata()) == fit.indices(2002)["imputed"].tolist()
    assert [y for line in lines for y in line.get_ydata()] == fit.trend_lines(2002, periods=[2000, 2003])[
        "trend"
    ].tolist()


def test_the_heat_map_is_red_where_observed_and_blue_where_imputed(fit):
    image = fit.plot_heat_map().axes[0].images[0].get_array().astype(int)
    assert image.shape[:2] == (12, 6)
    assert (image[..., 0] > image[..., 2]).sum() == fit.imputed()["observed"].count()


def test_names_stay_text(fit):
    assert png_of(fit.plot_groups()).startswith(b"\x89PNG")
    assert png_of(fit.plot_heat_map()).startswith(b"\x89PNG")


def test_a_fit_without_groups_says_so():
    with pytest.raises(DataError, match="covariates or strata"):
        fit_trim(simulate_trim_counts(6, 4)).plot_groups()
