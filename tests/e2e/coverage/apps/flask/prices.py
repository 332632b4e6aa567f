"""Statements of many shapes, for the comparison with coverage.py."""

import contextlib
import enum
import functools

sold = 0


class Size(enum.Enum):
    """Probes must not become members."""

    ONE = 1
    MANY = 2


def size_of(count):
    match count:
        case 0:  # ran
            raise ValueError(count)  # missed
        case 1:
            return Size.ONE  # ran
        case int() if count > 1:
            return Size.MANY
        case _:  # missed
            return None


def steps(count):
    while True:
        yield count
        count -= 1
        if count <= 0:
            break


@functools.cache
def total(
    count,
    each=3,
):
    global sold
    amounts = [
        each  # A comment inside.
        for _ in steps(count)
        if size_of(count) in Size
    ]
    try:
        sold += {}[count]
    except ValueError:  # ran
        pass  # missed
    except KeyError:
        sold += count  # ran
    else:
        sold = 0  # missed
    finally:
        amounts.append(0)
    with contextlib.suppress(ZeroDivisionError):
        amounts.append(count // 0)
        amounts.clear()  # missed
    for amount in amounts:
        if amount < 0:
            break  # missed
        elif amount == 0:
            continue
    else:
        return sum(amounts)  # ran
    return -1  # missed
