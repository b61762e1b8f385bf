"""HITRAN's lines from its server, and the cache of them.

The query is HAPI's. It is not sent by HAPI, which takes a reply that breaks off for a whole one, and hides the reason
of a failure. A cached file has its own hash in its name, which is given only to a reply that is known to be whole.
"""

import hashlib
import http.client
import math
import os
import re
import socket
import time
import urllib.error
import urllib.request
from functools import lru_cache
from pathlib import Path

import numpy as np
import platformdirs

from twin.core import Array, InputError, require_memory, shown, warn
from twin.core.memory import format_bytes
from twin.core.progress import LOG_INTERVAL, tell
from twin.core.writing import WriteError, write_file
from twin.physics import hitran
from twin.physics.hitran_records import parse_lines, read_lines
from twin.physics.lines import LineList
from twin.physics.voigt import WING

PATIENCE = (20.0, 40.0, 60.0)
"""Seconds of silence from the server, for each attempt."""
PAUSES = (0.5, 2.0)  # s between them
MOST_PARTS = 20
REMEMBERED = 600.0  # s for which an unchecked list is used without asking the server again

_OFFLINE = "Or use `lines: builtin`, or `lines: FILE.par` with a list that you download from HITRANonline."
_LATER = "Try again later."

_unreachable: dict[tuple[Path, str], tuple[float, str]] = {}


class _Failure(Exception):
    def __init__(self, reason: str, remedy: str = _LATER, *, is_final: bool = False) -> None:
        super().__init__(reason)
        self.remedy, self.is_final = remedy, is_final


def download(molecule: str, low: float, high: float, margin: float = WING) -> Path:
    """A file with HITRAN's lines of all isotopologues of `molecule` from `low` to `high` cm⁻¹, fetched once.

    The last `margin` cm⁻¹ lie beyond the band that is of interest. Several formulas that are joined by `+`, such as
    `CO2+O3`, are fetched with one query into one file.
    """
    folder = Path(os.environ.get("TWIN_CACHE") or platformdirs.user_cache_dir("fts-twin")) / "hitran"
    unchecked = []
    for cached in sorted(folder.glob(f"{molecule}_*-*.par")):
        name = re.fullmatch(r"[^_]+_(\d+)-(\d+)(?:\.(\w+))?\.par", cached.name)
        if name and int(name[1]) <= max(low, 0) and int(name[2]) >= high:
            if name[3] is None:
                unchecked.append((cached, int(name[1]), int(name[2])))
            elif name[3] == _file_digest(cached, (status := cached.stat()).st_mtime_ns, status.st_size):
                return cached
    if unchecked:
        return _refreshed(molecule, *unchecked[0], margin)
    return _download_into(folder, molecule, max(math.floor(low), 0), math.ceil(high), margin)


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]


@lru_cache(maxsize=64)
def _file_digest(path: Path, *version: int) -> str:
    return _digest(path.read_bytes())


def _host() -> str:
    return os.environ.get("TWIN_HITRAN_URL") or hitran.server()[0]


def _refreshed(molecule: str, earlier: Path, start: int, stop: int, margin: float) -> Path:
    """Version 0.1.0 cached whatever arrived. Its file is used only while the server cannot give a new one."""
    when, reason = _unreachable.get((earlier, _host()), (-math.inf, ""))
    if time.monotonic() > when + REMEMBERED:
        try:
            fresh = _download_into(earlier.parent, molecule, start, stop, margin)
        except InputError as error:
            _unreachable[earlier, _host()] = (time.monotonic(), reason := error.cause)
        else:
            before, now = (len(each.read_bytes().splitlines()) for each in (earlier, fresh))
            if before < now:
                warn(
                    f"The cached list {earlier} has {before} lines, and HITRAN now gives {now}, which are used. "
                    "It may have been cut short: repeat the runs that used it."
                )
            return fresh
    lines = read_lines(earlier)
    warn(
        f"The cached list {earlier} was never checked, and may be cut short: it was asked for up to {stop} cm^-1, and "
        f"its {len(lines)} lines end at {lines.wavenumber.max():.0f}. It is used, since we {reason}. If you know that "
        "it is whole, give its path as `lines`."
    )
    return earlier


def _download_into(folder: Path, molecule: str, start: int, stop: int, margin: float) -> Path:
    try:
        content = _complete_reply(molecule, start, stop, margin)
    except _Failure as failure:
        cause = f"cannot download {molecule} for {start}–{stop} cm^-1 from {_host()}: {failure}"
        raise InputError(cause, f"{failure.remedy} {_OFFLINE}") from None
    target = folder / f"{molecule}_{start}-{stop}.{_digest(content)}.par"
    try:
        write_file(target, content, "download")
    except WriteError as error:
        error.remedy = "Free some space, or set TWIN_CACHE to another folder."
        raise
    return target


def _complete_reply(molecule: str, start: int, stop: int, margin: float) -> bytes:
    """A reply that states no length may have broken off between two records. Then we ask for what follows it.

    That is needless if the first reply ends within `margin` cm⁻¹ of `stop`.
    """
    content, lines, is_framed = _with_retries(molecule, start, stop)
    for part in range(MOST_PARTS):
        last = lines.wavenumber.max()
        if is_framed or (part == 0 and last >= stop - margin):
            return content
        joint = math.floor(last)
        more, further, is_framed = _with_retries(molecule, joint, stop)
        if further.wavenumber.max() < last:
            is_framed = False  # it broke off even sooner
            continue
        if further.wavenumber.max() == last:
            return content
        records = [*_records(content, lines.wavenumber < joint), *_records(more, further.wavenumber >= joint)]
        lines = parse_lines(content := b"".join(records), "")[0]
    raise _Failure(f"the reply broke off {MOST_PARTS} times")


def _records(content: bytes, chosen: Array) -> list[bytes]:
    rows = [row for row in content.splitlines() if row.strip(b" \t\x1a") and not row.startswith(b"#")]
    return [row + b"\n" for row, is_chosen in zip(rows, chosen, strict=True) if is_chosen]


def _with_retries(molecule: str, start: int, stop: int) -> tuple[bytes, LineList, bool]:
    """The reply, its lines, and whether HTTP itself showed it to be whole."""
    ids = ",".join(str(number) for gas in molecule.split("+") for number in hitran.isotopologue_ids(gas))
    url = f"{_host()}/lbl/api?iso_ids_list={ids}&numin={start}&numax={stop}"
    tell(f"Downloading HITRAN's lines of {molecule} for {start}–{stop} cm^-1.")
    attempt = 0
    while True:
        try:
            content, is_framed = _get(url, PATIENCE[attempt])
            return content, _lines_of(molecule, content), is_framed
        except _Failure as failure:
            if failure.is_final:
                raise
            if attempt == len(PAUSES):
                raise _Failure(f"{failure} ({len(PATIENCE)} attempts)", failure.remedy) from None
            tell(f"Trying again, since {failure}.")
            time.sleep(PAUSES[attempt])
            attempt += 1


def _lines_of(molecule: str, content: bytes) -> LineList:
    if not content.strip():
        raise _Failure("the server's reply is empty", f"Check that {molecule} has lines in this range.")
    try:
        lines = parse_lines(content, "")[0]
    except InputError as error:
        is_cut = error.place != ":1" and error.place == f":{len(content.splitlines())}"
        text = shown(" ".join(re.sub(r"<[^<>]*>", " ", content[:2000].decode("latin-1")).split()))
        raise _Failure(
            "the reply broke off within a line" if is_cut else f"the reply is not a line list: {text}"
        ) from None
    if not np.isin(lines.molecule, [hitran.molecules()[gas] for gas in molecule.split("+")]).all():
        raise _Failure("the reply holds lines of another molecule", "Upgrade hitran-api.", is_final=True)
    return lines


def _get(url: str, patience: float) -> tuple[bytes, bool]:
    opener = urllib.request.build_opener(urllib.request.ProxyHandler(hitran.server()[1] or None))
    content, due = bytearray(), time.monotonic() + LOG_INTERVAL
    try:
        with opener.open(url, timeout=patience) as reply:
            stated, is_chunked = getattr(reply, "length", None), getattr(reply, "chunked", False)
            while piece := reply.read1(1 << 20):
                content += piece
                if time.monotonic() > due:
                    require_memory(6 * len(content), "this download", "Ask for a narrower band.")
                    tell(f"{format_bytes(len(content))} so far.")
                    due = time.monotonic() + LOG_INTERVAL
    except urllib.error.HTTPError as error:
        error.close()
        raise _refusal(error.code, str(error.reason)) from None
    except InputError:
        raise
    except (OSError, http.client.HTTPException, ValueError) as error:
        raise _broken(getattr(error, "reason", error), len(content), patience) from None
    if stated is not None and len(content) < stated:
        raise _Failure(f"the reply broke off after {len(content):,} of {stated:,} bytes")
    return bytes(content), stated is not None or is_chunked


def _refusal(code: int, words: str) -> _Failure:
    answer = f"the server answered {code} {words}".strip()
    if code == 403:
        meaning = "which HITRAN does when the daily limit of queries is used up"
        return _Failure(f"{answer}, {meaning}", "Try again tomorrow.", is_final=True)
    if code == 404:
        remedy = "Check that the molecule has lines in this range, and the address if TWIN_HITRAN_URL is set."
        return _Failure(f"{answer}: it has no such list", remedy, is_final=True)
    return _Failure(answer, is_final=code < 500 and code not in (408, 429))


def _broken(error: object, received: int, patience: float) -> _Failure:
    if isinstance(error, TimeoutError):
        return _Failure(f"the server timed out: it sent nothing for {patience:g} s", "Try later, or a narrower band.")
    if isinstance(error, http.client.HTTPException | ConnectionResetError):
        return _Failure(f"the reply broke off after {received:,} bytes")
    is_final = isinstance(error, socket.gaierror | str | ValueError)
    return _Failure(f"there is no connection: {error}", "Check the network.", is_final=is_final)
