"""Overlap models written from a few words."""

from support import loaded

REICH = """
[reich]
other_overlap = 0.5
length = "200 ft"
span = "180 ft"
height = "55 ft"
window = 120
same_occupancy = 0.6
opposite_occupancy = 0.01
speed = "480 kt"
along_speed = 13
across_speed = 80
vertical_speed = 1.5
"""


def component(shape, spread, mean=0, weight=1, cause=None):
    """A Gaussian by its sigma, or a Laplace by its scale."""
    key = "sigma" if shape == "gaussian" else "scale"
    named = f', cause = "{cause}"' if cause else ""
    return f'{{shape = "{shape}", weight = "{weight}", {key} = "{spread}", mean = "{mean}"{named}}}'


def tracks(first, second=None, *, separation=10, width=0.03, corridor=5, more="", **files):
    """`first` and `second` are lists of components, or TOML values."""
    mixtures = {"errors": first, "other_errors": second}
    listed = {k: v if isinstance(v, str) else f"[{', '.join(v)}]" for k, v in mixtures.items() if v}
    return loaded(
        f"""
        format = 1
        kind = "overlap"
        length_unit = "NM"
        separation = "S"
        width = "w"
        corridor = "c"
        parameters.S = "{separation}"
        parameters.w = "{width}"
        parameters.c = "{corridor}"
        """
        + "".join(f"{key} = {value}\n" for key, value in listed.items())
        + more,
        **files,
    )
