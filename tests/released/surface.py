"""The public Python names and the flags, as data. It describes whichever edtc is installed."""

import dataclasses
import importlib
import inspect
import re
from contextlib import suppress

PACKAGES = ("edtc_net", "edtc_proxy", "proxy")
CALLED = ("Code", "Conversation", "Move", "run_party", "simulate")  # users make no other type
# Those that the manual gives. A release promises the ones that it has.
MEMBERS = {
    "Channel": "send receive",
    "Code": "claimed_slope encode decode",
    "Move": "action payload symbol copies say",
    "RunResult": "correct spent corruptions guarantee alice bob as_json",
    "Task": "depth word_bits reads_file samples parse start advance move answer",
    "Wire": "sender index symbol history budget remaining plan random forge",
}
_FLAG_LINE = re.compile(r"^ {2}(-[\w-]+(?:(?:,| /) -[\w-]+)*)( \S)?", re.MULTILINE)


def python_names():
    """Every name is a key, so that `differences` allows new ones."""
    examples, found = _examples(), {}
    for name in PACKAGES:
        with suppress(ModuleNotFoundError):
            package = importlib.import_module(name)
            found[name] = {each: _described(package, each, examples) for each in package.__all__}
    return found


def _examples():
    """Instances, for the types whose attributes a class does not show."""
    from proxy import Move, simulate

    wires = []
    run = simulate("pjp", depth=4, attack=lambda wire: wires.append(wire))
    return {"Move": Move("drop"), "PartyResult": run.alice, "RunResult": run, "Wire": wires[0]}


def _described(package, name, examples):
    thing = getattr(package, name)
    found = {"call": _signature(thing)} if name in CALLED else {}
    if not inspect.isclass(thing):
        return found
    bases = {base.__name__ for base in thing.__mro__[1:]} & {*package.__all__, "Exception"}
    example, members = examples.get(name, thing), MEMBERS.get(name, "").split()
    if name == "PartyResult":
        members = [field.name for field in dataclasses.fields(thing)]
    found["bases"] = dict.fromkeys(sorted(bases), True)
    found["members"] = {
        member: _signature(value) if inspect.isroutine(value := getattr(example, member)) else {}
        for member in members
        if hasattr(example, member)
    }
    if name == "Wire":
        keys = examples["RunResult"].as_json()
        found["plan"] = {key: True for key in keys if hasattr(example.plan, key)}
    return found


def _signature(function):
    """What a caller relies on. A new parameter changes none of it, if it has a default."""
    parameters, required = {}, []
    for place, each in enumerate(inspect.signature(function).parameters.values()):
        if each.kind in (each.VAR_POSITIONAL, each.VAR_KEYWORD):
            parameters[each.kind.name] = {}
            continue
        parameters[each.name] = {} if each.kind is each.KEYWORD_ONLY else {"place": place}
        if each.kind is not each.POSITIONAL_ONLY:
            parameters[each.name]["by_name"] = True
        if each.default is each.empty:
            required.append(each.name)
        else:
            parameters[each.name]["default"] = repr(each.default)
    is_async = inspect.iscoroutinefunction(function)
    return {"parameters": parameters, "required": required, "async": is_async}


def commands(help_of, words=()):
    """Each command with its flags: `options` take a value, and `switches` do not."""
    text, flags = help_of(words), {"options": [], "switches": []}
    for declared, value in _FLAG_LINE.findall(text):
        flags["options" if value else "switches"] += re.findall(r"--?\w[\w-]*", declared)
    yield {"command": " ".join(("edtc", *words)), **flags}
    for name in re.findall(r"^ {2}(\w+)", text.partition("Commands:")[2], re.MULTILINE):
        yield from commands(help_of, (*words, name))
