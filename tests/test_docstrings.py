"""Each public function and class says what it takes, gives and raises, and its example runs."""

import ast
import doctest
import importlib
import inspect
import re
import textwrap

import pytest

PACKAGES = {
    name: importlib.import_module(name)
    for name in ("dpp_env", "dpp_solver", "dpp_agents", "dpp_training", "dpp_cli")
}
MAIN = [
    "dpp_env.load_game",
    "dpp_env.parallel_env",
    "dpp_solver.solve",
    "dpp_solver.evaluate",
    "dpp_solver.place_sensors",
    "dpp_agents.attacker_from_policy",
    "dpp_agents.compare",
    "dpp_training.train",
]


def is_ours(thing):
    return (getattr(thing, "__module__", None) or "").startswith("dpp_")


def public():
    """Functions and classes by name, and each class's methods and properties."""
    for package in PACKAGES.values():
        for name in package.__all__:
            thing, name = getattr(package, name), f"{package.__name__}.{name}"
            if (inspect.isclass(thing) or inspect.isfunction(thing)) and is_ours(thing):
                yield name, thing
            if inspect.isclass(thing):
                for member, value in inspect.getmembers(thing):
                    value = getattr(value, "fget", None) or getattr(value, "func", value)
                    if not member.startswith("_") and inspect.isroutine(value) and is_ours(value):
                        yield f"{name}.{member}", value


PUBLIC = dict(public())
RUNS = re.compile(r">>> (?!.*doctest: \+SKIP)")
EXAMPLES = [name for name, thing in PUBLIC.items() if RUNS.search(thing.__doc__ or "")]


def section(thing, title):
    found = re.search(rf"^{title}:\n((?:    .*\n?|\n)+)", inspect.getdoc(thing) or "", re.MULTILINE)
    return found[1] if found else ""


def syntax(thing):
    return ast.parse(textwrap.dedent(inspect.getsource(thing))).body[0]


def arguments(thing):
    """A class's are those of an `__init__` that we wrote; a record has fields in their place."""
    if inspect.isclass(thing):
        thing = thing.__init__
        if not is_ours(thing) or thing.__code__.co_filename.startswith("<"):
            return set()
    names = inspect.signature(thing).parameters
    return {name for name in names if name not in ("self", "cls") and not name.startswith("_")}


def guarded(block):
    lines = block.body if isinstance(block, ast.Try) and block.handlers else []
    return [node for line in lines for node in ast.walk(line)]


def faults(thing):
    if not inspect.getdoc(thing):
        yield "no docstring"
        return
    described = set(re.findall(r"^    \**(\w+):", section(thing, "Args"), re.MULTILINE))
    yield from (f"{name} is not described" for name in arguments(thing) - described)
    if inspect.isclass(thing):
        return
    yield from (f"{name} is no argument" for name in described - arguments(thing))
    function = syntax(thing)
    gives = ast.unparse(function.returns) not in ("None", "NoReturn")
    if gives and arguments(thing) and not (section(thing, "Returns") or section(thing, "Yields")):
        yield "no Returns"
    caught = {node for block in ast.walk(function) for node in guarded(block)}
    for node in set(ast.walk(function)) - caught:
        if isinstance(node, ast.Raise) and isinstance(node.exc, ast.Call):
            error = ast.unparse(node.exc.func)
            if error.endswith("Error") and f"{error}:" not in section(thing, "Raises"):
                yield f"{error} is not under Raises"


def test_arguments_results_and_errors_are_described():
    found = [f"{name}: {fault}" for name, thing in PUBLIC.items() for fault in set(faults(thing))]
    assert not found, "\n".join(found)


def test_the_main_calls_have_examples():
    assert set(MAIN) <= set(EXAMPLES)


@pytest.mark.parametrize("name", EXAMPLES)
def test_the_example_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    example = doctest.DocTestParser().get_doctest(PUBLIC[name].__doc__, PACKAGES, name, None, 0)
    said = []
    flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
    outcome = doctest.DocTestRunner(optionflags=flags, verbose=False).run(example, out=said.append)
    assert outcome.attempted
    assert not outcome.failed, "".join(said)
