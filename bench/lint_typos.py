#!/usr/bin/env python3
"""Mistypes references in copies of real applications, and counts those that `stumble lint` then reports."""

import argparse
import json
import random
import re
import shutil
import subprocess
import tempfile
from pathlib import Path

from binary import release_binary

FILES_OF_A_KIND = 20
COMMENT = re.compile(r"(?s)<!--.*?-->|<%--.*?--%>")
# Each kind of reference: the extensions of its files, and a pattern whose group gets a stray letter.
KINDS = [
    (".html", r"""\{% url ['"]([\w:.-]{4,})['"]"""),
    (".html", r"""\{% static ['"]([\w/.-]{4,})\.\w+['"] %"""),
    (".html", r"""\{% (?:include|extends) ['"]([\w/.-]{4,})\.\w+['"][ %]"""),
    (".py .html", r"\bURL\((?:'\w+', ?)?'(?!static)(\w{4,})'[,)]"),
    (".html", r"\bURL\('static', ?'([\w/.-]{4,})\.\w+'\)"),
    (".jsp", r'<(?:html(?:-el)?|s):(?:form|link|url|a) [^>]*?action="/?(\w{4,})[".]'),
    (".jsp", r'<(?:html:(?:text|textarea|select|checkbox) property|s:textfield (?:name|key))="([\w.]{4,})"'),
    (".jsp", r'<(?:bean:message key|s:text name)="([\w.]{4,})"'),
    (".jsp", r'<(?:bean:write|logic:iterate) name="(\w{4,})"'),
    (".jsp", r'(?:src|href)="([\w/.-]{4,})\.(?:css|js|gif|png|html)"'),
    (".xml", r'<forward[^>]*path="([\w/]{4,})\.(?:jsp|do)"'),
    (".xml", r'<action [^>]*?\binput="([\w/]{4,})'),
    (".xml", r'<field\s[^>]*depends="(req\w+)'),
    (".xml", r"<result[^>]*>([\w/-]{4,})\.jsp<"),
    (".xml", r'<action [^>]*class="(\w+\.[\w.]+)"'),
    (".xml", r'<action [^>]*method="(\w{4,})"'),
    (".xml", r'<put(?:-attribute)? [^>]*value="([\w/.-]{4,})\.jsp"'),
]


def try_kind(stumble: str, folder: Path, extensions: str, pattern: str) -> tuple[int, int]:
    """How many typos were found, and how many were made: one in each of a few files."""
    chance, places = random.Random(1), []
    for file in sorted(folder.rglob("*")):
        if file.suffix in extensions.split() and file.is_file() and "/src/test/" not in str(file):
            text = file.read_bytes().decode("latin-1")
            uncommented = COMMENT.sub(lambda comment: " " * len(comment[0]), text)
            if ends := [found.end(1) - 1 for found in re.finditer(pattern, uncommented)]:
                places.append((file, text, chance.choice(ends)))
    places = chance.sample(places, min(FILES_OF_A_KIND, len(places)))
    for file, text, at in places:
        file.write_bytes(f"{text[:at]}q{text[at:]}".encode("latin-1"))
    lint = subprocess.run(
        [stumble, "lint", folder, "--json", "-"], cwd=folder, capture_output=True, check=False
    )
    findings = json.loads(lint.stdout)["findings"]
    reported = {(found["file"], found["line"]) for found in findings if "q" in found["message"]}
    for file, text, _ in places:
        file.write_bytes(text.encode("latin-1"))
    return sum((str(file), text.count("\n", 0, at) + 1) in reported for file, text, at in places), len(places)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", nargs="+", type=Path)
    parser.add_argument("--stumble", help="a binary to use instead of building one")
    options = parser.parse_args()
    stumble = options.stumble or release_binary()
    for folder in options.folders:
        with tempfile.TemporaryDirectory() as scratch:
            copy = shutil.copytree(folder, Path(scratch, folder.name), symlinks=True)
            found, made = map(sum, zip(*(try_kind(stumble, copy, *kind) for kind in KINDS), strict=True))
        print(f"{folder}: {found} of {made}", flush=True)


if __name__ == "__main__":
    main()
