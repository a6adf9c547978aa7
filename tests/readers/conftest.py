import pytest
from helpers.saving import store

import lshfim


@pytest.fixture
def read(tmp_path):
    return lambda content, name="data", **options: lshfim.read(store(tmp_path / name, content), **options)


@pytest.fixture
def folder(tmp_path):
    def folder(files):
        for name, content in files.items():
            store(tmp_path / name, content)
        return tmp_path

    return folder
