#!/usr/bin/env python3
"""Seconds for `stumble lint` on 10,000 files of Struts and Django, beside `grep -r` over the same files."""

import argparse
import json
import tempfile
from pathlib import Path

from binary import release_binary
from timing import best_of_three

FIELDS = [f"field{number}" for number in range(12)]
PROSE = "<p>Some words that stand for the text of a page, <b>with</b> a little markup in them.</p>\n" * 40
TAGS = "".join(f'<%@ taglib uri="/tags/struts-{name}" prefix="{name}" %>\n' for name in ("html", "bean"))


def write(root: Path, name: str, text: str) -> None:
    (root / name).parent.mkdir(parents=True, exist_ok=True)
    (root / name).write_text(text)


def write_struts(root: Path, screens: int) -> None:
    """Each screen is a page, a form class and an action class. The last page has a mistyped field."""
    forms, actions = [], []
    for number in range(screens):
        package, name = f"shop.area{number % 40}", f"Screen{number}"
        members = "".join(
            f"    private String {field};\n    public String get{field.title()}() {{ return {field}; }}\n"
            f"    public void set{field.title()}(String value) {{ {field} = value; }}\n"
            for field in FIELDS
        )
        body = "".join(
            f'        request.setAttribute("{field}", store.read({number}));\n' for field in FIELDS
        )
        for kind, inside in ("Form", members), ("Action", f"    void execute() {{\n{body}    }}\n"):
            source = f"package {package};\npublic class {name}{kind} extends ActionForm {{\n{inside}}}\n"
            write(root, f"src/{package.replace('.', '/')}/{name}{kind}.java", source)
        fields = FIELDS + ["feild0"] * (number == screens - 1)
        inputs = "".join(f'<bean:message key="{name}"/> <html:text property="{it}"/>\n' for it in fields)
        write(root, f"web/{name}.jsp", f'{TAGS}{PROSE}<html:form action="/{name}">\n{inputs}</html:form>\n')
        forms.append(f'<form-bean name="{name}" type="{package}.{name}Form"/>\n')
        actions.append(
            f'<action path="/{name}" name="{name}" type="{package}.{name}Action" input="/{name}.jsp"/>\n'
        )
    wiring = "".join(forms + actions) + '<message-resources parameter="words"/>'
    write(root, "web/WEB-INF/struts-config.xml", f"<struts-config>{wiring}</struts-config>")
    write(root, "src/words.properties", "".join(f"Screen{number}=Words\n" for number in range(screens)))


def write_django(root: Path, apps: int) -> None:
    """Each app has 40 files. The last has a mistyped URL name."""
    for number in range(apps):
        app = f"app{number}"
        routes = "".join(f"    path('{page}/', views.page, name='page{page}'),\n" for page in range(20))
        write(root, f"{app}/urls.py", f"app_name = '{app}'\nurlpatterns = [\n{routes}]\n")
        for page in range(20):
            links = "".join(f"<a href=\"{{% url '{app}:page{other}' %}}\">Link</a>\n" for other in range(10))
            text = f"{{% extends '{app}/0.html' %}}{{% static '{app}/0.css' %}}\n{PROSE}{links}"
            write(root, f"{app}/templates/{app}/{page}.html", text)
        for other in range(10):
            write(root, f"{app}/static/{app}/{other}.css", "p { margin: 0 }\n")
        for other in range(9):
            write(root, f"{app}/views{other}.py", "def page(request):\n    return render(request)\n" * 60)
    write(root, f"app{apps - 1}/templates/last.html", "{% url 'app0:pgae0' %}")
    includes = ", ".join(f"path('{number}/', include('app{number}.urls'))" for number in range(apps))
    write(root, "urls.py", f"urlpatterns = [{includes}]\n")
    write(root, "settings.py", "ROOT_URLCONF = 'urls'\n")
    write(root, "manage.py", "import django\n")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--files", type=int, nargs="+", default=[10_000])
    parser.add_argument("--stumble", help="a binary to use instead of building one")
    options = parser.parse_args()
    lint = [
        options.stumble or release_binary(),
        "lint",
        "source",
        "--fail-on",
        "never",
        "--json",
        "report.json",
    ]
    for files in options.files:
        with tempfile.TemporaryDirectory() as folder:
            write_struts(Path(folder, "source/shop"), files // 5)
            write_django(Path(folder, "source/site"), files // 100)
            seconds, memory = best_of_three(lint, folder)
            peer, _ = best_of_three(["grep", "-rcE", "action=|url '", "source"], folder)
            report = json.loads(Path(folder, "report.json").read_text())
        found = (
            f"{report['stats']['lint']['references']} references, {len(report['findings'])} of 2 faults found"
        )
        print(
            f"{files} files: {seconds:.2f} s in {memory:.0f} MB, {found}; {seconds / peer:.0f} times grep's time"
        )


if __name__ == "__main__":
    main()
