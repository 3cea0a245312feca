import pytest

import tolstudy


@pytest.fixture
def load(write_case):
    """load(text, overrides=None) -> Case."""
    return lambda text, overrides=None: tolstudy.load_case(write_case(text).name, overrides)


@pytest.fixture
def refusal(load):
    """refusal(text, overrides=None) -> the message, one fault a line."""

    def refuse(text, overrides=None):
        with pytest.raises(tolstudy.InputError) as caught:
            load(text, overrides)
        return str(caught.value)

    return refuse
