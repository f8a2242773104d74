"""Every public class, method and function is documented in full, and every example runs."""

import ast
import doctest
import inspect
import re
from pathlib import Path

import mudrift
import pytest
from manual import PUBLIC
from matplotlib import pyplot
from numpydoc.docscrape import NumpyDocString
from sklearn.base import BaseEstimator

PACKAGE = Path(mudrift.__file__).parent
#: The estimators that come from no paper. Any other must cite one.
UNPUBLISHED = {
    *("AdaptiveDecoder", "AdaptivePipeline", "AdaptOnPredict", "Controller"),
    *("BandPass", "CommonAverageReference", "Covariances"),
}
CLASSES = {name: thing for name, thing in PUBLIC.items() if inspect.isclass(thing)}
ESTIMATORS = [name for name, cls in CLASSES.items() if issubclass(cls, BaseEstimator)]


def methods(cls):
    """The public methods that mudrift defines. Those that scikit-learn generates are left out."""
    ours = [base for base in cls.__mro__ if base.__module__.startswith("mudrift")]
    names = {name for base in ours for name in vars(base) if not name.startswith(("_", "set_"))}
    return [getattr(cls, n) for n in sorted(names) if inspect.isroutine(getattr(cls, n, None))]


# A method that several classes inherit is listed once.
ROUTINES = {name: thing for name, thing in PUBLIC.items() if name not in CLASSES} | {
    f"{method.__qualname__.split('.')[0]}.{method.__name__}": method
    for cls in CLASSES.values()
    for method in methods(cls)
}


def sections(thing):
    text = inspect.getdoc(thing) or ""
    assert "%(" not in text
    return NumpyDocString(text)


def described(thing, section):
    """The names that a section lists."""
    entries = sections(thing)[section]
    return [name.strip(" *\\") for entry in entries for name in entry.name.split(",")]


def parameters(thing):
    return [name for name in inspect.signature(thing).parameters if name not in ("self", "cls")]


@pytest.mark.parametrize("name", ROUTINES)
def test_a_routine_documents_its_parameters_and_result(name):
    routine = ROUTINES[name]
    assert sections(routine)["Summary"]
    assert sorted(described(routine, "Parameters")) == sorted(parameters(routine))
    if inspect.signature(routine).return_annotation not in (None, "None"):
        assert sections(routine)["Returns"] or sections(routine)["Yields"]


@pytest.mark.parametrize("name", [n for n, c in CLASSES.items() if not issubclass(c, Exception)])
def test_a_class_documents_its_parameters_and_attributes(name):
    cls = CLASSES[name]
    if documented := described(cls, "Parameters"):
        assert sorted(documented) == sorted(parameters(cls))
    else:
        # A result, which users read and do not build. It may leave its base's fields to that.
        bases = [base for base in cls.__mro__ if base in CLASSES.values()]
        fields = {field for base in bases for field in described(base, "Attributes")}
        assert {field for field in parameters(cls) if field[0] != "_"} <= fields
    if name in ESTIMATORS:
        assert described(cls, "Attributes")


@pytest.mark.parametrize("name", sorted(set(ESTIMATORS) - UNPUBLISHED))
def test_a_published_method_cites_its_paper(name):
    assert re.search(r"\b(19|20)\d\d\b", " ".join(sections(CLASSES[name])["References"]))


@pytest.mark.parametrize("name", PUBLIC)
def test_a_public_name_has_an_example(name):
    assert any(line.startswith(">>> ") for line in sections(PUBLIC[name])["Examples"])


def examples():
    """Every docstring of the package that has an example, whether it is public or not."""
    for path in sorted(PACKAGE.rglob("*.py")):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Module | ast.ClassDef | ast.FunctionDef):
                text, name = ast.get_docstring(node) or "", getattr(node, "name", "module")
                if ">>> " in text:
                    where = f"{path.stem}.{name}", str(path), node.body[0].lineno - 1
                    test = doctest.DocTestParser().get_doctest(text, {}, *where)
                    yield pytest.param(test, id=where[0])


@pytest.mark.parametrize("example", list(examples()))
def test_an_example_runs_and_prints_what_it_says(example, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert not any(line.options.get(doctest.SKIP) for line in example.examples)
    report = []
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    runner.run(example, out=report.append)
    pyplot.close("all")
    assert not runner.failures, "".join(report)
