"""Small problems of a user's own, made from keyword arguments."""

import bbh


def problem(**members):
    """A value given for a method, such as `masses=[1]`, becomes a method that returns it."""
    whole = {"kind": "own", "finest_cells": 32, "mesh": lambda self: self.nested(4, 4)}
    for name, value in members.items():
        is_method = callable(getattr(bbh.Problem, name, None)) and not callable(value)
        whole[name] = (lambda *_, value=value: value) if is_method else value
    sink = {"sink.radius": 0.2} if "masses" in members else {}
    whole["defaults"] = {"time.end": 0.2, "time.average_from": 0} | sink | whole.get("defaults", {})
    return type("Own", (bbh.Problem,), whole)


def own_scene(**members):
    return bbh.load_scene(problem(**members))
