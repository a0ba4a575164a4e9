"""The public interfaces as plain data, and what a later version has lost of an earlier one."""

import enum
import inspect
from types import FunctionType
from typing import get_args

import typer.main
from pydantic import BaseModel

_FLOORS = ("minimum", "exclusiveMinimum", "minItems", "minLength", "minProperties")
_CEILINGS = ("maximum", "exclusiveMaximum", "maxItems", "maxLength", "maxProperties")


def describe_commands(app):
    def choices(hint):
        if isinstance(hint, enum.EnumType):
            return [one.value for one in hint]
        if isinstance(hint, str):  # in a Literal
            return [hint]
        return [choice for inner in get_args(hint) for choice in choices(inner)]

    def describe(command, parameter):
        hint = inspect.signature(command.callback).parameters[parameter.name].annotation
        return {
            "required": parameter.required,
            "repeats": parameter.multiple,
            "default": repr(parameter.default),
            "choices": dict.fromkeys(choices(hint), True),
        }

    def flags(command):
        arguments = [one for one in command.params if one.param_type_name == "argument"]
        described = {
            f"argument {place}": describe(command, one) for place, one in enumerate(arguments, 1)
        }
        for one in command.params:
            if one not in arguments:
                option = describe(command, one) | {"takes_value": not one.is_flag}
                described |= dict.fromkeys(one.opts + one.secondary_opts, option)
        return described

    root = typer.main.get_command(app)
    return {"privcon": flags(root)} | {name: flags(one) for name, one in root.commands.items()}


def describe_object(thing):
    if inspect.isfunction(thing) or inspect.ismethod(thing):
        return {
            name: {
                "required": one.default is one.empty and "VAR" not in one.kind.name,
                "default": "a function" if inspect.isfunction(one.default) else repr(one.default),
                "by_name": one.kind in (one.POSITIONAL_OR_KEYWORD, one.KEYWORD_ONLY),
            }
            | ({} if one.kind is one.KEYWORD_ONLY else {"position": place})
            for place, (name, one) in enumerate(inspect.signature(thing).parameters.items())
        }
    if not inspect.isclass(thing):
        return {}
    ours = [base for base in thing.__mro__ if base.__module__.startswith("privcon")]
    members = {"is a": {base.__name__: True for base in thing.__mro__[1:]}}
    if issubclass(thing, enum.Enum):
        return members | {one.name: one.value for one in thing}
    if issubclass(thing, BaseModel):
        return members | {
            name: {"required": field.is_required(), "default": repr(field.default)}
            for name, field in thing.model_fields.items()
        }
    kinds = (FunctionType, classmethod, property)
    names = {name for base in ours for name, one in vars(base).items() if isinstance(one, kinds)}
    public = sorted(name for name in names if name[0] != "_" or name.endswith("__"))
    fields = dict.fromkeys(getattr(thing, "__annotations__", ()), True)
    return members | fields | {name: describe_object(getattr(thing, name)) for name in public}


def losses(old, new, at=""):
    """For the descriptions above: what is gone or changed, and what is newly required."""
    if not isinstance(old, dict) or not isinstance(new, dict):
        return [] if old == new else [f"{at} was {old}, and is {new}"]
    found = [f"{at}/{name} is gone" for name in old if name not in new]
    for name, one in new.items():
        if name not in old:
            if isinstance(one, dict) and one.get("required") is True:
                found.append(f"{at}/{name} is new and required")
        elif name == "repeats" and one is True:
            continue  # it can still be given once
        elif not (old.get("required") is True and name in ("required", "default")):
            found += losses(old[name], one, f"{at}/{name}")
    return found


def api_losses(old, new):
    """What a program written against one OpenAPI document would miss in another."""
    found = [f"{n} is gone" for n in old["components"]["schemas"].keys() - _schemas(new).keys()]

    def walk(was, now, at, sent):
        was, now = _resolved(was, old), _resolved(now, new)
        for key in ("type", "format", *(["default"] if sent else [])):
            if key in was and was[key] != now.get(key):
                found.append(f"{at}: its {key} has changed")
        if "enum" in now:
            gone = set(was.get("enum", ["any text"] if sent else [])) - set(now["enum"])
            found.extend(f"{at}: {value} is gone" for value in gone)
        before, after = set(was.get("required", ())), set(now.get("required", ()))
        changed, how = (after - before, "now required") if sent else (before - after, "optional")
        found.extend(f"{at}/{name} is {how}" for name in changed)
        for key in _FLOORS + _CEILINGS if sent else ():
            sign = 1 if key in _FLOORS else -1
            if key in now and (key not in was or sign * now[key] > sign * was[key]):
                found.append(f"{at}: its {key} is tighter")
        for key in ("items", "additionalProperties"):
            if isinstance(was.get(key), dict):
                walk(was[key], now.get(key) or {}, f"{at}/*", sent)
        for name, one, other in pairs(was.get("properties", {}), now.get("properties", {}), at):
            walk(one, other, name, sent)

    def pairs(was, now, at):
        found.extend(f"{at}/{name} is gone" for name in was if name not in now)
        return [(f"{at}/{name}", was[name], now[name]) for name in was if name in now]

    def contents(was, now, at, sent):
        for name, one, other in pairs(was.get("content", {}), now.get("content", {}), at):
            walk(one["schema"], other["schema"], name, sent)

    for path, old_methods, new_methods in pairs(old["paths"], new["paths"], ""):
        for at, was, now in pairs(old_methods, new_methods, path):
            if (was["operationId"], was["tags"]) != (now["operationId"], now["tags"]):
                found.append(f"{at}: generated clients name it differently")
            walk(_query(was), _query(now), f"{at}/query", sent=True)
            contents(was.get("requestBody", {}), now.get("requestBody", {}), at, sent=True)
            for name, one, other in pairs(was["responses"], now["responses"], at):
                contents(one, other, name, sent=False)
    return found


def _schemas(document):
    return document["components"]["schemas"]


def _resolved(schema, document):
    target = _schemas(document).get(schema.get("$ref", "").rpartition("/")[2], {})
    return target | schema


def _query(operation):
    parameters = operation.get("parameters", [])
    return {
        "properties": {one["name"]: one["schema"] for one in parameters},
        "required": [one["name"] for one in parameters if one.get("required")],
    }
