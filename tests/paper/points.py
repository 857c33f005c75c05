"""A witness for a claim, from a dict. A size that is not given is 2, and a symbol is all 1."""

from sosproof.certificate.witnesses import read_tables


def as_text(value):
    return [as_text(item) for item in value] if isinstance(value, list) else str(value)


def point(scope, model):
    sizes = {sort: model.get(sort, 2) for sort in scope.sorts}
    values = {}
    for name, symbol in scope.symbols.items():
        ones = 1
        for sort in reversed(symbol.shape):
            ones = [ones] * sizes[sort]
        if symbol.kind != "size":
            values[name] = as_text(model.get(name, ones))
    return read_tables(sizes | {"pE": model["pE"]} if "pE" in model else sizes, values, scope)
