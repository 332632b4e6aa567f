//! Which version of the files is tested, however the commit is made.

use super::{CRASH, committed, sound};
use crate::smoke::{APPLICATION, Repository};

#[test]
fn a_staged_crash_is_blocked_despite_an_unstaged_fix_and_under_its_own_path() {
    let repository = committed();
    repository.0.write("app.py", APPLICATION);
    repository.shell("git add app.py").exits(0);
    repository.0.write("app.py", sound() + "# fixed\n");
    repository.shell("git commit -qm crash").exits(1).says(CRASH).says("changes to 1 file");
    let saved = repository.0.read(&repository.0.saved_findings()[0]);
    assert!(
        saved.contains(repository.0.path("app.py").to_str().unwrap()) && !saved.contains("stumble-scratch")
    );

    repository.shell("stumble smoke --unstaged").exits(0);
    repository.shell("git commit -qam fixed").exits(0).never_says("changes to");
}

#[test]
fn a_commit_of_named_files_is_tested_without_the_rest_of_the_index() {
    let repository = committed();
    repository.0.write("app.py", APPLICATION);
    repository.shell("git commit -qm crash app.py").exits(1).says(CRASH);
    repository
        .shell("git add app.py && touch other.py && git add other.py && git commit -qm other other.py")
        .exits(0);
}

#[test]
fn a_module_that_was_not_added_is_missed() {
    let repository = committed();
    repository.0.write("app.py", format!("import prices\n{}", sound()));
    repository.shell("touch prices.py && git commit -qam forgot").exits(1).says("No module named 'prices'");
}

#[test]
fn a_first_commit_in_a_subfolder_and_a_linked_work_tree_are_tested() {
    let repository = Repository::new();
    repository.set_up("");
    let set_up = "mkdir web && mv app.py stumble.toml web && (cd web && stumble init --hook) && git add -A";
    repository.shell(&format!("{set_up} && git commit -qm first")).exits(1).says(CRASH);
    repository.0.write("web/app.py", sound());
    repository.shell("git commit -qam first && git worktree add -q linked").exits(0);
    repository.0.write("linked/web/app.py", APPLICATION);
    repository.shell("cd linked && git commit -qam crash").exits(1).says(CRASH);
}

#[test]
fn a_submodule_is_tested_at_its_staged_commit() {
    let repository = committed();
    repository.0.write("library/counter.py", APPLICATION);
    repository.0.write("app.py", "from library.counter import app\n");
    let commit = "git -C library -c user.name=Test -c user.email=test@example.test commit -qm change";
    repository
        .shell(&format!("git init -q library && git -C library add -A && {commit} && git add -A"))
        .exits(0);
    repository.0.write("library/counter.py", sound());
    repository.shell(&format!("{commit} -a && git commit -qm library")).exits(1).says(CRASH);
    repository.shell("git add library && git commit -qm library").exits(0);
}

#[test]
fn without_a_repository_the_folder_is_copied_and_the_copy_is_removed() {
    let repository = Repository::new();
    repository.set_up("");
    repository.0.write("app.py", format!("open('started', 'w').close()\n{APPLICATION}"));
    repository
        .shell("rm -rf .git && mkdir temporary && TMPDIR=$PWD/temporary stumble smoke")
        .exits(1)
        .says(CRASH);
    assert!(!repository.0.path("started").exists());
    repository.shell("rmdir temporary").exits(0);
}

#[test]
fn lint_reads_what_is_staged_and_names_the_projects_file() {
    let repository = committed();
    let rule = "[[lint.rule]]\nfiles = ['*.py', 'TERMS.md']\nforbid = 'breakpoint'\nmessage = 'left in'\n";
    repository.0.write("stumble.toml", repository.0.read("stumble.toml") + rule);
    repository.shell("echo breakpoint > debug.py && git add -A").exits(0);
    let in_place = repository.shell("stumble lint --json -").exits(1).report();
    let staged = repository.shell("rm debug.py && stumble smoke --json -").exits(1).report();
    assert_eq!(staged["findings"], in_place["findings"]);
    repository
        .shell("echo breakpoint > TERMS.md && git add TERMS.md && git commit -qm terms TERMS.md")
        .exits(1);
}

#[test]
fn documentation_starts_nothing_unless_the_application_serves_it() {
    let repository = committed();
    repository.0.write("app.py", format!("HELP = 'HELP.md'\n{APPLICATION}"));
    repository.shell("git commit -qam crash --no-verify").exits(0);
    let commit = |file: &str| {
        repository.0.write(file, "Words.\n");
        repository.shell(&format!("git add {file} && git commit -qm words {file}"))
    };
    for file in ["README.md", "docs/install.md"] {
        commit(file).exits(0).says("Only documentation");
    }
    assert!(!repository.0.path(".stumble").exists());
    for file in ["HELP.md", "templates/about.md"] {
        commit(file).exits(1).says(CRASH);
    }
}
