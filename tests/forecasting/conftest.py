import pytest

from csamodel import AdaptiveCSAModel, datasets


@pytest.fixture(scope="module")
def cpi():
    return datasets.us_cpi()["all_items"]["2005":"2024-08"]


@pytest.fixture(scope="module")
def adaptive(cpi):
    return AdaptiveCSAModel(cpi, transform="inflation").fit()
