"""SEG-Y, SU and SEG-2 files built byte by byte, without the package's own code."""

import struct

import numpy as np

WORDS = {"fldr": (9, "i"), "cdp": (21, "i"), "trid": (29, "h"), "offset": (37, "i"), "gelev": (41, "i")}
WORDS |= {"selev": (45, "i"), "sdepth": (49, "i"), "scalel": (69, "h"), "scalco": (71, "h"), "sx": (73, "i")}
WORDS |= {"sy": (77, "i"), "gx": (81, "i"), "gy": (85, "i"), "counit": (89, "h"), "delrt": (109, "h")}
WORDS |= {"ns": (115, "H"), "dt": (117, "H"), "cdpx": (181, "i"), "cdpy": (185, "i"), "iline": (189, "i")}
WORDS |= {"gdel": (53, "i"), "sdel": (57, "i"), "tstat": (103, "h"), "trwf": (169, "h")}
WORDS |= {"tracf": (13, "i"), "xline": (193, "i"), "tscalar": (215, "h"), "d1": (181, "f"), "d2": (189, "f")}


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


def patched(path, **words):
    """Each is at_BYTE=(code, value)."""
    raw = bytearray(path.read_bytes())
    for name, (code, value) in words.items():
        struct.pack_into(">" + code, raw, int(name[3:]) - 1, value)
    path.write_bytes(raw)


def extended_segy(path, samples, doubles, **words):
    """Revision 2.0 with Extension 1. `doubles` maps its bytes to their values."""
    segy(path, samples, reel={3501: 0x200, 3509: 1}, **words)
    raw = path.read_bytes()
    rows = np.frombuffer(raw, np.uint8, offset=3600).reshape(len(samples), -1)
    extensions = np.tile(np.frombuffer(bytes(232) + b"SEG00001", np.uint8), (len(samples), 1))
    for byte, values in doubles.items():
        extensions[:, byte - 1 : byte + 7].view(">f8")[:, 0] = values
    path.write_bytes(raw[:3600] + np.hstack([rows[:, :240], extensions, rows[:, 240:]]).tobytes())


def seg2(path, samples, shared=("UNITS METERS",), order="<", kind="f4", **keywords):
    """`shared` holds the file's strings. A keyword has one value or one for each trace; None omits it."""

    def strings(lines):
        packed = (struct.pack(order + "H", len(line) + 3) + line.encode() + b"\0" for line in lines)
        return b"".join(packed) + bytes(2)

    blocks, code = [], {"i2": 1, "i4": 2, "f4": 4, "f8": 5}[kind]
    columns = {
        name: np.broadcast_to(values, len(samples))
        for name, values in ({"SAMPLE_INTERVAL": 0.001} | keywords).items()
    }
    for at, trace in enumerate(samples):
        text = strings(f"{name} {values[at]}" for name, values in columns.items() if values[at] is not None)
        body = np.asarray(trace).astype(order + kind).tobytes()
        descriptor = struct.pack(order + "HHIIB19x", 0x4422, 32 + len(text), len(body), len(trace), code)
        blocks.append(descriptor + text + body)
    text, count = strings(shared), len(blocks)
    starts = 32 + 4 * count + len(text) + np.cumsum([0, *map(len, blocks[:-1])])
    first = struct.pack(order + "HHHHB2sB2s18x", 0x3A55, 1, 4 * count, count, 1, b"", 1, b"\n")
    path.write_bytes(first + starts.astype(order + "u4").tobytes() + text + b"".join(blocks))


def utm(x, y=0, azimuth=58.0, origin=(431_250.0, 6_478_400.0)):
    """East and north in centimetres, of points x along a line and y to its left."""
    sine, cosine = np.sin(np.radians(azimuth)), np.cos(np.radians(azimuth))
    return 100 * (origin[0] + x * sine - y * cosine), 100 * (origin[1] + x * cosine + y * sine)


def placed(prefix, *arguments, **more):
    east, north = utm(*arguments, **more)
    return {f"{prefix}x": east, f"{prefix}y": north, "scalco": -100}
