"""Formula models of one question, from short texts."""

import airproof


def law(text):
    """From "normal mean=1 sigma=s; i in 1..n"."""
    keys, _, each = text.partition(";")
    name, *pairs = keys.split()
    table = {"distribution": name, **dict(pair.split("=", 1) for pair in pairs)}
    for key in {"values", "weights", "edges"} & table.keys():
        table[key] = table[key].split(",")
    return table | ({"each": each.strip()} if each else {})


def asking(question, parameters=None, definitions=None, **variables):
    random = {k: law(x) if isinstance(x, str) else x for k, x in variables.items()}
    tables = {"parameters": parameters or {}, "definitions": definitions or {}, "random": random}
    return airproof.model({"kind": "formula", **tables, "outputs": {"y": question}})


def answer(model, digits=25):
    return airproof.evaluate(model, digits=digits)["y"]
