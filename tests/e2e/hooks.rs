//! `init --hook` beside the real husky and the real pre-commit framework.

use std::process::Command;

use crate::installed;
use crate::stumble::{BINARY, Outcome, Stumble};

const HUSKIES: &[&str] = &["husky@9.1.7", "husky8@npm:husky@8.0.3"];
const INIT: &str = "\"$STUMBLE\" init --hook";
/// What the hooks find as `stumble`: it notes its folder, and fails on demand.
const COUNTER: &str = "#!/bin/sh\nbasename \"$PWD\" >>\"$HOME/runs\"\n! test -e \"$HOME/broken\"\n";
const OTHER_HOOK: &str = "repos:
-   repo: local
    hooks:
    -   id: other
        name: other
        entry: echo
        language: system
        always_run: true
";

/// A home folder with the repository `shop`.
struct Home(Stumble);

impl Home {
    fn new() -> Self {
        let home = Self(Stumble::new());
        home.0.write("bin/stumble", COUNTER);
        home.0.write(".gitconfig", "[user]\nname = Test\nemail = test@example.test\n");
        home.0.write("shop/package.json", "{}");
        home.run("chmod +x ../bin/stumble && git init -q");
        home
    }

    fn shell(&self, line: &str) -> Outcome {
        let framework = installed::python("pre-commit", &["pre-commit==4.7.0"]);
        let huskies = installed::once("husky", HUSKIES, |folder| {
            installed::run(Command::new("npm").args(["install", "--prefix"]).arg(folder).args(HUSKIES));
        });
        let prelude = r#"PATH="$HOME/bin:$FRAMEWORK:$PATH"; cd shop
            husky() { node "$HUSKIES/husky/bin.js" "$@"; }; husky8() { node "$HUSKIES/husky8/lib/bin.js" "$@"; }"#;
        let mut shell = self.0.program("sh");
        shell
            .args(["-ec", &format!("{prelude}\n{line}")])
            .env_clear()
            .env("PATH", std::env::var("PATH").unwrap());
        shell.env("HOME", self.0.path("")).env("STUMBLE", BINARY).env("FRAMEWORK", framework);
        Outcome::of(shell.env("HUSKIES", huskies.join("node_modules")))
    }

    #[track_caller]
    fn run(&self, line: &str) {
        self.shell(line).exits(0);
    }

    /// The folders in which one commit runs Stumble, after `line`.
    #[track_caller]
    fn runs_after(&self, line: &str) -> String {
        self.0.write("runs", "");
        self.run(&format!("{line}\ngit add -A; git commit -qm change --allow-empty"));
        self.0.read("runs")
    }

    /// After each of `lines` a commit runs Stumble once, and in the end a finding blocks one.
    #[track_caller]
    fn assert_runs_once_after_each(&self, lines: &[&str]) {
        for line in lines {
            assert_eq!(self.runs_after(line), "shop\n", "after {line}");
        }
        self.shell("touch ../broken; git commit -qm change --allow-empty").exits(1);
    }
}

#[test]
fn it_outlasts_husky_installing_itself_again() {
    let home = Home::new();
    home.run("husky init; printf 'echo theirs >../theirs' >.husky/pre-commit");
    home.assert_runs_once_after_each(&[INIT, "husky", INIT]);
    assert_eq!(home.0.read("theirs"), "theirs\n");
}

#[test]
fn it_runs_before_and_after_husky_is_installed_in_a_fresh_clone() {
    for (file, text) in
        [(".husky/pre-commit", "true\r\n"), ("package.json", r#"{"devDependencies": {"husky": "9"}}"#)]
    {
        let home = Home::new();
        home.0.write(&format!("shop/{file}"), text);
        home.assert_runs_once_after_each(&[INIT, "husky", INIT]);
    }
}

#[test]
fn it_comes_back_after_a_project_adopts_husky() {
    let adopt = format!("husky init; echo true >.husky/pre-commit; {INIT}");
    Home::new().assert_runs_once_after_each(&[INIT, &adopt, "husky"]);
}

#[test]
fn husky_8_runs_it_once_though_it_runs_its_hook_twice() {
    let home = Home::new();
    home.run("husky8 install; husky8 add .husky/pre-commit true");
    let as_released = format!("sed -i.old '1a\\\nstumble smoke || exit\n' .husky/pre-commit; {INIT}");
    home.assert_runs_once_after_each(&[INIT, "husky8 install", &as_released, "husky"]);
}

#[test]
fn it_joins_the_frameworks_configuration_whichever_is_installed_first() {
    let install = format!("pre-commit install; {INIT}");
    for first in [install.as_str(), INIT] {
        let home = Home::new();
        home.0.write("shop/.pre-commit-config.yaml", OTHER_HOOK);
        home.assert_runs_once_after_each(&[
            first,
            &install,
            "pre-commit install -f -t pre-commit -t commit-msg",
        ]);
        assert!(home.0.read("shop/.pre-commit-config.yaml").starts_with(OTHER_HOOK));
    }
}

#[test]
fn it_runs_once_when_a_project_adopts_the_framework_and_then_lists_stumble() {
    let home = Home::new();
    home.0.write("theirs.yaml", OTHER_HOOK);
    let list =
        r"printf '    -   {id: stumble, name: s, entry: stumble, language: system, always_run: true}\n'";
    home.assert_runs_once_after_each(&[
        INIT,
        "cp ../theirs.yaml .pre-commit-config.yaml; pre-commit install",
        &format!("{list} >>.pre-commit-config.yaml"),
        INIT,
    ]);
}

#[test]
fn each_application_of_a_repository_runs_once_in_its_own_folder() {
    for manager in ["true", "husky", "echo 'repos: []' >.pre-commit-config.yaml; pre-commit install"] {
        let home = Home::new();
        let twice =
            format!("for app in \"ann's app\" web web; do mkdir -p \"$app\"; (cd \"$app\"; {INIT}); done");
        let runs = home.runs_after(&format!("{manager}\n{twice}"));
        let mut folders: Vec<_> = runs.lines().collect();
        folders.sort_unstable();
        assert_eq!(folders, ["ann's app", "web"], "{manager}");
    }
}

#[test]
fn hooks_that_other_repositories_share_are_left_alone() {
    for share in [
        "git config --global core.hooksPath '~/hooks'",
        "git config core.hooksPath ../hooks",
        "rm -rf .git/hooks; ln -s ../../hooks .git/hooks",
    ] {
        let home = Home::new();
        home.0.write("hooks/pre-commit", "#!/bin/sh\n");
        home.run(&format!("chmod +x ../hooks/pre-commit; {share}"));
        let configured = home.0.read(".gitconfig");
        home.shell(INIT).exits(2).says("other repositories may use the hooks");
        assert_eq!(
            (home.0.read("hooks/pre-commit").as_str(), home.0.read(".gitconfig")),
            ("#!/bin/sh\n", configured)
        );
        home.assert_runs_once_after_each(&[&format!("git config core.hooksPath .githooks; {INIT}")]);
    }
}

#[test]
fn a_linked_work_tree_gets_the_hook_of_its_repository() {
    let home = Home::new();
    home.run("git commit -qm first --allow-empty; git worktree add -q ../linked");
    assert_eq!(home.runs_after(&format!("cd ../linked; {INIT}")), "linked\n");
}

#[test]
fn the_published_hook_is_valid_and_runs_only_before_a_commit() {
    let home = Home::new();
    // Building it is left out.
    let manifest = include_str!("../../.pre-commit-hooks.yaml");
    home.0.write("shop/.pre-commit-hooks.yaml", manifest);
    home.run("pre-commit validate-manifest .pre-commit-hooks.yaml");
    home.0.write("shop/.pre-commit-hooks.yaml", manifest.replace("language: rust", "language: system"));
    home.assert_runs_once_after_each(&[r#"git add -A; git commit -qm first
        echo "repos: [{repo: '$PWD', rev: '$(git rev-parse HEAD)', hooks: [{id: stumble}]}]" >.pre-commit-config.yaml
        pre-commit install -t pre-commit -t commit-msg -t post-commit"#]);
}
