"""docs/reference.md pins the public names, signatures and flags. Lines may be added, never lost."""

import functools
import inspect
import re
from pathlib import Path

import numpy as np
import pytest
import typer

import blockadmm as ba
from blockadmm import bridges, estimators, functions, operators
from blockadmm.cli import app

PAGE = Path(__file__).parents[1] / "docs" / "reference.md"


def resolved(name):
    return functools.reduce(getattr, name.split("."), ba)


def signature(target):
    own = inspect.signature(target)
    shown = [
        p.replace(annotation=p.empty)
        for p in own.parameters.values()
        if not p.name.startswith("_") and (target, p.name) != (ba.Iterate, "scale")
    ]
    return str(own.replace(parameters=shown, return_annotation=own.empty))


def commands():
    def words(command):
        for p in command.params:
            yield p.metavar if p.param_type_name == "argument" else p.opts[0]

    found = typer.main.get_command(app).commands
    return {name: " ".join(["blockadmm", name, *words(c)]) for name, c in found.items()}


@functools.cache
def entries():
    text = "\n".join(re.findall(r"```text\n(.*?)\n```", PAGE.read_text(), re.DOTALL))
    return re.sub(r"\n +", " ", text).splitlines()


def test_the_page_lists_every_public_name():
    names = set(ba.__all__) - {"functions", "operators"}
    for module in (bridges, estimators, functions, operators):
        names |= {f"{module.__name__.split('.')[1]}.{name}" for name in module.__all__}
    assert {re.match(r"[\w.]+", line)[0] for line in entries()} - {"blockadmm"} == names


@pytest.mark.parametrize("line", entries(), ids=lambda line: line[:24])
def test_the_code_matches_the_page(line):
    if line.startswith("blockadmm "):
        assert commands()[line.split()[1]] == line
        return
    name, arguments, attributes = re.fullmatch(r"([\w.]+)(\(.*\))?((?: \.\w+)*)", line).groups()
    target = resolved(name)
    assert arguments in (None, arguments and signature(target))
    if target is ba.Problem:
        target = ba.Problem([ba.Block("x", functions.L1())], np.ones(2))
    present = {*dir(target), *getattr(target, "__dataclass_fields__", ())}
    assert set(re.findall(r"\w+", attributes)) <= present


def test_the_page_lists_every_command():
    assert {line.split()[1] for line in entries() if line.startswith("blockadmm ")} == set(
        commands()
    )


def test_the_first_home_of_find_outliers_still_works():
    from blockadmm.models.outliers import Outliers, find_outliers

    assert (find_outliers, Outliers) == (ba.find_outliers, ba.Outliers)
