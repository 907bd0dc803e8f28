import os

_V = dict(kv.split("=") for kv in os.environ.get("T", "").split(",") if kv)


def T(name, default):
    return (
        type(default)(_V[name])
        if name in _V and isinstance(default, float)
        else (float(_V[name]) if "." in _V[name] else int(_V[name]))
        if name in _V
        else default
    )
