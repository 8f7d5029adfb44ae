"""Every public name has an example in its docstring, and the example is right."""

import doctest

import krigrad as kg
import numpy as np
import pytest

PUBLIC = [getattr(kg, name) for name in kg.__all__ if name != "ops"]
PUBLIC += [getattr(kg.ops, name) for name in kg.ops.__all__]


@pytest.mark.filterwarnings("ignore::krigrad.KrigradWarning")
@pytest.mark.parametrize("item", PUBLIC, ids=lambda item: item.__name__)
def test_the_example_runs(item, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    example = doctest.DocTestParser().get_doctest(item.__doc__, {"kg": kg, "np": np}, item.__name__, None, None)
    result = doctest.DocTestRunner().run(example)
    assert result.attempted > 0
    assert result.failed == 0
