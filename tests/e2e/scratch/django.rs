//! A project as `django-admin startproject` makes it, with one model and one form.

use crate::installed;
use crate::smoke::Repository;

const MODELS: &str =
    "from django.db import models\n\nclass Note(models.Model):\n    text = models.TextField()\n";
const URLS: &str = r#"from django.http import HttpResponse
from django.shortcuts import redirect
from django.urls import path
from django.views.decorators.csrf import csrf_exempt
from notes.models import Note

def index(request):
    return HttpResponse(f"""<!doctype html><html lang=en><meta charset=utf-8><title>Notes</title>
        <h1>{len(Note.objects.all())} notes</h1><form method=post action=/tidy><button>Tidy</button></form>""")

@csrf_exempt
def tidy(request):
    if request.method == "POST":
        Note.objects.all().delete()
    return redirect("/")

urlpatterns = [path("", index), path("tidy", tidy)]
"#;
const MANAGE: &str = ".venv/bin/python manage.py";

/// Neither its database nor its virtual environment is ignored, or staged.
fn project() -> Repository {
    let repository = Repository::new();
    let programs = installed::python("django", &["django==5.2.20"]);
    std::os::unix::fs::symlink(programs.parent().unwrap(), repository.0.path(".venv")).unwrap();
    repository
        .shell(&format!(
            "rm app.py && .venv/bin/python -m django startproject shop . && {MANAGE} startapp notes"
        ))
        .exits(0);
    repository.0.write("notes/models.py", MODELS);
    repository.0.write("shop/urls.py", URLS);
    add_setting(&repository, "INSTALLED_APPS += ['notes']");
    let seed = "shell -c 'from notes.models import Note; Note.objects.create()'";
    repository.shell(&format!("{MANAGE} makemigrations && {MANAGE} migrate && {MANAGE} {seed}")).exits(0);
    repository.set_up_for("Django", "--hook");
    repository
        .0
        .write("stumble.toml", repository.0.read("stumble.toml").replace("steps = 300", "steps = 30"));
    repository.shell("git add manage.py shop notes stumble.toml .gitignore").exits(0);
    repository
}

fn add_setting(repository: &Repository, line: &str) {
    repository.0.write("shop/settings.py", format!("{}{line}\n", repository.0.read("shop/settings.py")));
}

#[test]
fn commits_are_judged_with_their_migrations_and_the_database_keeps_every_byte() {
    let repository = project();
    let database = || std::fs::read(repository.0.path("db.sqlite3")).unwrap();
    let original = database();
    repository.shell("git commit -qm first").exits(0);

    repository.0.write("notes/models.py", format!("{MODELS}    stars = models.IntegerField(default=0)\n"));
    repository.shell(&format!("{MANAGE} makemigrations && git commit -qam forgot")).exits(1).says("stars");
    repository.shell("git add notes && git commit -qm stars").exits(0);

    repository.0.write("shop/urls.py", URLS.replace(".delete()", ".delete()[2]"));
    repository.shell("git commit -qam crash").exits(1).says("IndexError in tidy (shop/urls.py");
    assert!(database() == original);
}

#[test]
fn django_is_asked_where_its_data_is() {
    let (repository, outside) = (project(), tempfile::tempdir().unwrap());
    let moved = outside.path().join("rows");
    std::fs::copy(repository.0.path("db.sqlite3"), &moved).unwrap();
    let original = std::fs::read(&moved).unwrap();
    add_setting(
        &repository,
        &format!("DATABASES['default']['NAME'] = Path('{}') / 'rows'", outside.path().display()),
    );
    repository.shell("git commit -qam outside").exits(0).says("Read-only").says("rows is outside the copy");
    assert!(std::fs::read(&moved).unwrap() == original);

    repository.shell("stumble smoke --throwaway-data").exits(0).never_says("Read-only");
    assert!(std::fs::read(&moved).unwrap() != original);
}
