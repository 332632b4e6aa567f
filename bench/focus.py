#!/usr/bin/env python3
"""How often and how soon `smoke` blocks a one-line crash in Django's admin, with and without the focus.

The project is that of apps/django-admin, with django/contrib/admin and auth copied in as its own code, and with
further models so that it has over 100 routes. One earlier run measures it, and its findings become the baseline.

A place is drawn in two steps: one of the functions in FILES that take a `request`, and one of the statements of its
body. With --nested, those inside branches count too. Coverage plays no part, so some places are out of any walk's
reach; each row says whether the earlier run ran its line. With the focus, the crash is staged. Without, it is
committed, so that `smoke` sees no change. Run it as root.
"""

import argparse
import ast
import json
import os
import random
import shutil
import signal
import statistics
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

from serving import enter_own_network, wait_for_port

VENV = Path(os.environ.get("XDG_CACHE_HOME", Path.home() / ".cache")) / "real-apps/django-admin/venv"
PYTHON = VENV / "bin/python"
OWN_PACKAGES = ("admin", "auth")
FILES = ("admin/options.py", "admin/sites.py", "admin/actions.py", "admin/views/main.py", "auth/admin.py")
MARK = "planted crash"
MODEL_NAMES = [f"Model{letter}" for letter in "ABCDEFGHIJK"]

MODELS = f"""from django.db import models

earlier = "auth.Group"
for name in {MODEL_NAMES}:
    fields = dict(
        __module__=__name__,
        name=models.CharField(max_length=40),
        rank=models.IntegerField(default=1),
        is_open=models.BooleanField(default=True),
        parent=models.ForeignKey(earlier, models.CASCADE, null=True, blank=True),
    )
    earlier = type(name, (models.Model,), fields)
"""
ADMIN = """from django.apps import apps
from django.contrib import admin

models = list(apps.get_app_config("library").get_models())
for index, model in enumerate(models):
    inline = type("Inline", (admin.TabularInline,), dict(model=models[(index + 1) % len(models)], extra=1))
    options = [
        dict(search_fields=["name"], list_filter=["is_open"]),
        dict(list_display=["name", "rank"], list_editable=["rank"]),
        dict(inlines=[inline], save_as=True),
    ]
    admin.site.register(model, **options[index % len(options)])
"""
SETTINGS = """
INSTALLED_APPS.append("library")
DEFAULT_AUTO_FIELD = "django.db.models.AutoField"
DATABASES["default"]["OPTIONS"] = {"transaction_mode": "IMMEDIATE", "init_command": "PRAGMA synchronous=OFF"}
"""
SEED_DATA = """import django
django.setup()
from django.apps import apps
from django.core.management import call_command
from django.urls import get_resolver

call_command("migrate", run_syncdb=True, verbosity=0)
for model in apps.get_app_config("library").get_models():
    model.objects.bulk_create(model(name=f"Row {number}", parent_id=1) for number in range(3))
count = lambda entry: sum(map(count, entry.url_patterns)) if hasattr(entry, "url_patterns") else 1
print(count(get_resolver()))
"""


@dataclass(frozen=True)
class Place:
    file: str
    function: str
    line: int
    indent: int


@dataclass(frozen=True)
class Result:
    # "blocked", "passed", or "no run" where the crash keeps `smoke` from starting or signing in.
    verdict: str
    seconds: float


class Project:
    def __init__(self, state: Path, stumble: str, port: int) -> None:
        self.stumble, self.folder, self.kept = stumble, state / "django-state", state / "kept"
        script = Path(__file__).parent / "apps/django-admin"
        server = subprocess.Popen([script, str(port), state], stderr=subprocess.DEVNULL)
        try:
            wait_for_port(port)
        finally:
            server.send_signal(signal.SIGTERM)
            server.wait()
        self.adopt_django()
        (self.folder / "library").mkdir()
        for name, text in {"__init__.py": "", "models.py": MODELS, "admin.py": ADMIN}.items():
            (self.folder / "library" / name).write_text(text)
        with (self.folder / "settings.py").open("a") as settings:
            settings.write(SETTINGS)
        self.routes = int(self.run(PYTHON, "-c", SEED_DATA, check=True).stdout)
        (self.folder / ".gitignore").write_text("__pycache__\n*.sqlite3*\n*.lcov\n.stumble\nstumble-*.toml\n")
        (self.folder / "stumble.toml").write_text(
            f'url = "127.0.0.1:{port}/admin/"\nuser = "admin:throwaway-pw-1"\ncoverage = "lines.lcov"\n'
            f'app = "{PYTHON} -m django runserver --noreload --insecure {port}"\n'
        )
        self.git("init", "-q")
        self.commit()
        self.git("tag", "sound")
        self.kept.mkdir()
        shutil.copy(self.folder / "db.sqlite3", self.kept)

    def adopt_django(self) -> None:
        """Copies the packages that become the project's own, and links the rest."""
        installed = next(VENV.glob("lib/*/site-packages/django"))
        (self.folder / "django/contrib").mkdir(parents=True)
        for entry in [*installed.iterdir(), *(installed / "contrib").iterdir()]:
            own = self.folder / "django" / entry.relative_to(installed)
            if entry.name in OWN_PACKAGES:
                shutil.copytree(entry, own, ignore=shutil.ignore_patterns("locale", "__pycache__"))
            elif entry.name not in ("contrib", "__pycache__"):
                own.symlink_to(entry)

    def run(self, *command: str | Path, check: bool = False) -> subprocess.CompletedProcess[str]:
        environment = {**os.environ, "DJANGO_SETTINGS_MODULE": "settings", "GIT_CONFIG_GLOBAL": os.devnull}
        return subprocess.run(
            command, cwd=self.folder, env=environment, capture_output=True, text=True, check=check
        )

    def git(self, *arguments: str) -> None:
        self.run(
            "git", "-c", "user.name=bench", "-c", "user.email=bench@example.test", *arguments, check=True
        )

    def commit(self) -> None:
        self.git("add", "-A")
        self.git("commit", "-qm", "bench")

    def run_earlier(self, seconds: int) -> set[tuple[str, int]]:
        """Returns the lines that ran."""
        walked = self.run(self.stumble, "walk", "--for", f"{seconds}s", "--seed", "1")
        if walked.returncode > 1:
            sys.exit(walked.stderr)
        print(walked.stdout.splitlines()[-1])
        self.run(self.stumble, "baseline", "accept")
        shutil.copy(self.folder / ".stumble/code-map.json", self.kept)
        ran, file = set(), ""
        for record in (self.folder / "lines.lcov").read_text().splitlines():
            if record.startswith("SF:"):
                file = os.path.relpath(record[3:], self.folder)
            elif record.startswith("DA:") and record.endswith(",1"):
                ran.add((file, int(record[3:-2])))
        return ran

    def plant(self, place: Place, has_focus: bool) -> None:
        self.git("reset", "-q", "--hard", "sound")
        shutil.rmtree(self.folder / ".stumble")
        (self.folder / ".stumble").mkdir()
        shutil.copy(self.kept / "code-map.json", self.folder / ".stumble")
        lines = (self.folder / place.file).read_text().splitlines(keepends=True)
        lines.insert(place.line - 1, f"{' ' * place.indent}raise RuntimeError({MARK!r})\n")
        (self.folder / place.file).write_text("".join(lines))
        self.git("add", "-A")
        if not has_focus:
            self.commit()

    def smoke(self, seconds: int, seed: int) -> Result:
        """An old fault that the baseline lacks is accepted, and `smoke` goes on with the time that is left."""
        began = time.monotonic()
        while (left := seconds - (time.monotonic() - began)) > 2:
            for journal in self.folder.glob("db.sqlite3-*"):
                journal.unlink()
            shutil.copy(self.kept / "db.sqlite3", self.folder)
            done = self.run(
                self.stumble, "smoke", "--for", f"{left:.0f}s", "--seed", str(seed), "--json", "-"
            )
            findings = json.loads(done.stdout)["findings"] if done.stdout else []
            if done.returncode == 1 and any(it["reproduced"] and MARK in json.dumps(it) for it in findings):
                return Result("blocked", time.monotonic() - began)
            if done.returncode != 1:
                return Result("no run" if done.returncode == 2 else "passed", time.monotonic() - began)
            self.run(self.stumble, "baseline", "accept")
        return Result("passed", time.monotonic() - began)


def draw_places(folder: Path, count: int, seed: int, is_nested: bool) -> list[Place]:
    functions = [
        (file, node)
        for file in (f"django/contrib/{name}" for name in FILES)
        for node in ast.walk(ast.parse((folder / file).read_text()))
        if isinstance(node, ast.FunctionDef) and any(it.arg == "request" for it in node.args.args)
    ]
    dice, places = random.Random(seed), []
    for file, function in dice.sample(functions, len(functions)):
        lines = (folder / file).read_text().splitlines()
        body = function.body[ast.get_docstring(function) is not None :]
        nodes = [node for top in body for node in ast.walk(top)] if is_nested else body
        statements = [
            node
            for node in nodes
            if isinstance(node, ast.stmt)
            and not getattr(node, "decorator_list", None)
            and not lines[node.lineno - 1].lstrip().startswith("elif")
        ]
        if statements:
            statement = dice.choice(statements)
            places.append(Place(file, function.name, statement.lineno, statement.col_offset))
    return places[:count]


def summary(results: list[Result]) -> str:
    times = [result.seconds for result in results if result.verdict == "blocked"]
    median = f", in a median of {statistics.median(times):.1f} s" if times else ""
    no_run = sum(result.verdict == "no run" for result in results)
    return f"{len(times)} of {len(results)} blocked{median}; {no_run} more stopped with exit status 2"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("stumble", type=os.path.abspath, help="the program")
    parser.add_argument("--crashes", type=int, default=20)
    parser.add_argument("--for", dest="seconds", type=int, default=20, help="seconds for each smoke")
    parser.add_argument("--earlier", type=int, default=60, help="seconds for the earlier run")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--nested", action="store_true")
    parser.add_argument("--port", type=int, default=8765)
    options = parser.parse_args()
    if not PYTHON.exists():
        sys.exit("first start bench/apps/django-admin once, which installs Django")
    enter_own_network()
    with tempfile.TemporaryDirectory() as state:
        project = Project(Path(state).resolve(), options.stumble, options.port)
        print(f"{project.routes} routes")
        places = draw_places(project.folder, options.crashes, options.seed, options.nested)
        ran = project.run_earlier(options.earlier)
        results: dict[bool, list[Result]] = {True: [], False: []}
        print("| place | ran earlier | with the focus | without |\n|---|---|---|---|")
        for seed, place in enumerate(places, 2):
            for has_focus, own in results.items():
                project.plant(place, has_focus)
                own.append(project.smoke(options.seconds, seed))
            cells = " | ".join(f"{own[-1].verdict}, {own[-1].seconds:.1f} s" for own in results.values())
            has_run = "yes" if (place.file, place.line) in ran else "no"
            print(f"| {place.function} ({place.file}:{place.line}) | {has_run} | {cells} |", flush=True)
        print(f"With the focus: {summary(results[True])}.\nWithout: {summary(results[False])}.")


if __name__ == "__main__":
    main()
