"""Small graphs for tests, read without being compiled."""

import pytest

from lifecycle.errors import Faults, LifecycleError
from lifecycle.model.reading import read_model

HEAD = "time: {first: 2000, last: 2004}\ndimensions: {age: 2..4, origin: [NO, HO]}\n"


def read(source, warnings=None):
    faults = Faults()
    model = read_model(source, faults, [] if warnings is None else warnings)
    faults.raise_all()
    return model


def read_text(folder, text, name="m.yaml"):
    (folder / name).write_text(text, encoding="utf-8")
    return read(folder / name)


def fault_of(folder, text):
    with pytest.raises(LifecycleError) as caught:
        read_text(folder, text)
    return caught.value


def underlined(fault):
    return fault.at.text[fault.column - 1 : fault.column - 1 + fault.at.length]
