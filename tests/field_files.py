"""SEG-Y and SU files built byte by byte, without the package's own code."""

import struct

import numpy as np

WORDS = {"fldr": (9, "i"), "cdp": (21, "i"), "trid": (29, "h"), "offset": (37, "i"), "gelev": (41, "i")}
WORDS |= {"selev": (45, "i"), "sdepth": (49, "i"), "scalel": (69, "h"), "scalco": (71, "h"), "sx": (73, "i")}
WORDS |= {"sy": (77, "i"), "gx": (81, "i"), "gy": (85, "i"), "counit": (89, "h"), "delrt": (109, "h")}
WORDS |= {"ns": (115, "H"), "dt": (117, "H"), "cdpx": (181, "i"), "cdpy": (185, "i"), "iline": (189, "i")}
WORDS |= {"gdel": (53, "i"), "sdel": (57, "i"), "tstat": (103, "h"), "trwf": (169, "h")}
WORDS |= {"xline": (193, "i"), "tscalar": (215, "h"), "d1": (181, "f"), "d2": (189, "f")}


def traces(samples, order=">", kind="f4", **words):
    out = []
    columns = {name: np.broadcast_to(values, len(samples)) for name, values in ({"dt": 4000} | words).items()}
    for number, trace in enumerate(samples):
        header = bytearray(240)
        for name, value in {
            "ns": len(trace),
            **{name: values[number] for name, values in columns.items()},
        }.items():
            byte, code = WORDS[name]
            struct.pack_into(order + code, header, byte - 1, value if code == "f" else round(value))
        out.append(header + np.asarray(trace).astype(order + kind).tobytes())
    return b"".join(out)


def segy(path, samples, code=5, kind="f4", reel=(), between=b"", **words):
    """`reel` maps bytes of the binary header to their two-byte values."""
    header = bytearray(b"\x40" * 3200 + bytes(400))
    for byte, value in {
        3217: words.get("dt", 4000),
        3221: len(samples[0]),
        3225: code,
        3255: 1,
        3501: 256,
        **dict(reel),
    }.items():
        struct.pack_into(">H", header, byte - 1, value % 2**16)
    path.write_bytes(header + between + traces(samples, kind=kind, **words))


def utm(x, y=0, azimuth=58.0, origin=(431_250.0, 6_478_400.0)):
    """East and north in centimetres, of points x along a line and y to its left."""
    sine, cosine = np.sin(np.radians(azimuth)), np.cos(np.radians(azimuth))
    return 100 * (origin[0] + x * sine - y * cosine), 100 * (origin[1] + x * cosine + y * sine)


def placed(prefix, *arguments, **more):
    east, north = utm(*arguments, **more)
    return {f"{prefix}x": east, f"{prefix}y": north, "scalco": -100}
