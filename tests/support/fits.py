"""Write FITS files byte by byte, so that a test can put any fault anywhere."""

import numpy as np

RECORD = 2880


class Raw(str):
    """A value that goes into its card exactly as written."""


def card(keyword, value):
    if isinstance(value, Raw):
        text = f"{value:>20}"
    elif isinstance(value, str):
        text = f"'{value:8}'"
    else:
        text = f"{'FT'[value] if isinstance(value, bool) else str(value).upper():>20}"
    return f"{keyword:8}= {text}".ljust(80).encode("latin-1")


def padded(data, fill):
    return data + fill * (-len(data) % RECORD)


def unit(cards, data=b"", fill=b"\0"):
    images = b"".join(card(*pair) for pair in cards.items() if pair[1] is not None)
    return padded(images + b"END", b" ") + padded(data, fill)


def _axes(array):
    bitpix = array.itemsize * (-8 if array.dtype.kind == "f" else 8)
    sizes = {f"NAXIS{n}": size for n, size in enumerate(array.shape[::-1], 1)}
    return {"BITPIX": bitpix, "NAXIS": array.ndim, **sizes}


def _stored(array):
    return array.astype(array.dtype.newbyteorder(">")).tobytes()


def primary(array=None, **cards):
    if array is None:
        return unit({"SIMPLE": True, "BITPIX": 8, "NAXIS": 0, "EXTEND": True, **cards})
    return unit({"SIMPLE": True, **_axes(array), **cards}, _stored(array))


def image(array, **cards):
    return unit({"XTENSION": "IMAGE", **_axes(array), "PCOUNT": 0, "GCOUNT": 1, **cards}, _stored(array))


def table(columns, data, row_bytes, **cards):
    """``columns`` are (name, form) in a binary table, and (name, form, first byte) in an ASCII one."""
    is_text = len(columns[0]) == 3
    opening = {"XTENSION": "TABLE" if is_text else "BINTABLE", "BITPIX": 8, "NAXIS": 2, "NAXIS1": row_bytes}
    opening |= {"NAXIS2": len(data) // row_bytes, "PCOUNT": 0, "GCOUNT": 1, "TFIELDS": len(columns)}
    for number, column in enumerate(columns, 1):
        opening |= {
            f"{stem}{number}": v for stem, v in zip(("TTYPE", "TFORM", "TBCOL"), column, strict=False)
        }
    return unit(opening | cards, data, b" " if is_text else b"\0")


def counts_table(rows=5, **cards):
    """A small binary table, whose second column is ten times its first."""
    data = np.array([(n, 10 * n) for n in range(1, rows + 1)], ">i4,>f8").tobytes()
    return table([("STEP", "1J"), ("LEVEL", "1D")], data, 12, **cards)


def card_offset(content, keyword, start=0):
    """Where the first such card from ``start`` on begins."""
    return next(
        at for at in range(start, len(content), 80) if content[at : at + 8] == f"{keyword:8}".encode()
    )


def with_card(content, keyword, value, start=0):
    """Give a card another value, or blank it if that is None."""
    at = card_offset(content, keyword, start)
    return content[:at] + (b" " * 80 if value is None else card(keyword, value)) + content[at + 80 :]
