//! Wherever the data is and however it is named, it is copied or only read.

use super::committed;
use crate::smoke::Repository;
use crate::stumble::Stumble;

const NOTES: &str = include_str!("../apps/notes.py");
/// It exits without closing, so that the table is only in `-wal`.
const CREATE: &str = "python -c \"import os, sqlite3, sys; d = sqlite3.connect(sys.argv[1]); \
    d.executescript('pragma journal_mode=wal; create table notes(a); insert into notes values(1)'); os._exit(0)\"";

fn notes(application: &str) -> Repository {
    let repository = committed();
    repository.0.write("app.py", application);
    repository.0.write("uploads/kept.txt", "kept");
    repository.shell("git add app.py").exits(0);
    repository
}

#[test]
fn a_database_is_copied_with_its_log_however_it_is_named() {
    for (place, before) in [
        ("notes.db", ""),
        ("data.db", "DATABASE_URL=sqlite:///$PWD/data.db"),
        ("$OUTSIDE/a.db", "DATABASE_URL=sqlite:///$OUTSIDE/a.db"),
        (
            "$OUTSIDE/a.db",
            "mv uploads $OUTSIDE && ln -s $OUTSIDE/uploads . && ln -s $OUTSIDE/a.db notes.db &&",
        ),
        ("$OUTSIDE/a.db", "echo export DATABASE_URL=sqlite:///$OUTSIDE/a.db > .env &&"),
    ] {
        let (repository, outside) = (notes(NOTES), Stumble::new());
        let configuration =
            repository.0.read("stumble.toml").replace("app = \"", "app = \"test -e .env && . ./.env; ");
        repository.0.write("stumble.toml", configuration);
        let shell = |line: &str| {
            repository.shell(&format!("OUTSIDE={}; {line}", outside.path("").display()).replace("/;", ";"))
        };
        let sums = format!("cksum {place} {place}-wal {place}-shm uploads/kept.txt");
        let original = shell(&format!("{CREATE} {place} && {sums}")).exits(0).stdout.clone();
        let report = shell(&format!("{before} stumble smoke --json -")).exits(0).report();
        assert_eq!(report["stats"]["forms_accepted"], 1, "{before}");
        assert_eq!(shell(&sums).stdout, original, "{before}");
    }
}

#[test]
fn walk_replay_and_prune_leave_the_data_alone_too() {
    let repository = notes(&NOTES.replace("return redirect(\"/\")", "return 1 // 0"));
    let sums = "cksum notes.db* uploads/*";
    let original = repository.shell(&format!("{CREATE} notes.db && {sums}")).exits(0).stdout.clone();
    repository.shell("stumble walk").exits(1).says("ZeroDivisionError in tidy");
    repository.shell("stumble replay .stumble/findings/*.json").exits(1).never_says("stumble-scratch");
    repository.shell("stumble baseline accept && stumble baseline prune").exits(0).says("still there");
    assert_eq!(repository.shell(sums).stdout, original);

    // Steps that may not be taken do not show that the fault is gone.
    let on_server = "DATABASE_URL=postgres://db.invalid/shop stumble";
    repository.shell(&format!("{on_server} baseline prune")).exits(0).says("Removed 0");
    repository.shell(&format!("{on_server} replay .stumble/findings/*.json")).exits(125);
}

#[test]
fn with_a_database_server_no_form_is_submitted_and_nothing_is_migrated() {
    let repository = notes(NOTES);
    let walked = repository
        .shell("DATABASE_URL=postgres://ann:secret@db.invalid/shop stumble smoke --migrate false --json -");
    walked.exits(0).says("Read-only").says("database-url = ").never_says("secret");
    assert_eq!(walked.report()["stats"]["forms_accepted"], 0);
}

#[test]
fn a_configuration_without_the_key_runs_in_place() {
    let repository = notes(NOTES);
    repository.0.write("stumble.toml", repository.0.read("stumble.toml").replace("scratch = true", ""));
    repository.shell(&format!("{CREATE} notes.db && stumble smoke")).exits(0);
    assert_eq!(repository.0.read("uploads/kept.txt"), "");
}
