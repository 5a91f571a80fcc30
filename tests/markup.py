"""Small Open-PSA models, written briefly."""

from trees import floats, from_xml

from airproof.symbolic.open_psa.writer import open_psa_text

A, B, C = (f'<basic-event name="{name}"/>' for name in "ABC")
TIME = "<system-mission-time/>"


def numbers(*values):
    return "".join(v if str(v).startswith("<") else f'<float value="{v}"/>' for v in values)


def tag(name, /, *values, **attributes):
    keys = "".join(f' {key.replace("_", "-")}="{value}"' for key, value in attributes.items())
    return f"<{name}{keys}>{numbers(*values)}</{name}>"


def define(kind, name, *body, **attributes):
    return tag(f"define-{kind}", *body, name=name, **attributes)


EVENTS = (
    define("basic-event", "A", 0.1)
    + define("basic-event", "B", 0.2)
    + define("basic-event", "C", 0.3)
)


def tree(formula, more=EVENTS):
    return define("fault-tree", "T", define("gate", "top", formula) + "\n" + more)


def event(expression, more=""):
    return tree(A, define("basic-event", "A", expression) + more)


def top(body, values=None, **files):
    return floats(from_xml(body, **files), values)["top"]


def rewritten(model):
    return from_xml(open_psa_text(model, list(model.derive().outputs)))
