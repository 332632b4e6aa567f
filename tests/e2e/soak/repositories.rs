//! Submodules and shallow repositories.

use super::branch::Branch;

const GIT: &str = "git -c protocol.file.allow=always";

#[test]
fn submodules_follow_each_commit_of_a_round_and_of_a_bisection() {
    let branch = Branch::new();
    let create = |name: &str, more: &str| {
        let init = format!("git init -q ../{name} && cd ../{name} && touch traits.txt");
        branch.shell(&format!("{init} && {more} && git add -A && git commit -qm First")).exits(0);
    };
    create("inner", "true");
    create("outer", &format!("{GIT} submodule add -q ../inner inner"));
    branch
        .shell(&format!(
            "{GIT} submodule add -q ../outer 'my lib' && {GIT} submodule update --init --recursive"
        ))
        .exits(0);
    let soak = |repository: &str, out: &str| {
        let build = "cat 'my lib/traits.txt' 'my lib/inner/traits.txt' > traits.txt";
        branch.soak(&["--repository", repository, "--out", out, "--build", build])
    };
    branch.commit_each(&["", ""]);
    soak("club", "a").says(": promoted");

    // This commit of the submodule is not pushed.
    branch.shell("cd 'my lib' && echo crash > traits.txt && git commit -qam Second").exits(0);
    branch.commit_each(&["", ""]);
    soak("club", "a").says("ZeroDivisionError").says("by Author 3");

    branch
        .shell("git clone -q --bare . ../bare.git && cd 'my lib' && git push -q origin HEAD:refs/heads/next")
        .exits(0);
    soak(&format!("file://{}", branch.stumble.path("bare.git").display()), "b").says("by Author 3");
}

#[test]
fn a_submodule_that_this_machine_never_could_fetch_stays_empty() {
    let branch = Branch::new();
    let first = branch.commit("");
    branch.stumble.write("club/.gitmodules", "[submodule \"docs\"]\npath = docs\nurl = ../nowhere\n");
    branch
        .shell(&format!("mkdir docs && git update-index --add --cacheinfo 160000,{},docs", first.trim()))
        .exits(0);
    branch.commit("");
    branch.soak(&[]).says("cannot check out the submodule docs").says(": promoted");
}

#[test]
fn a_shallow_repository_is_walked_and_its_oldest_commit_gets_no_blame() {
    let branch = Branch::new();
    branch.commit_each(&["", "", "crash", "crash", "crash"]);
    branch.shell("git clone -q --depth 2 \"file://$PWD\" ../shallow").exits(0);
    let soak = || branch.soak(&["--repository", "shallow"]);
    soak().says("ZeroDivisionError").says("as old as the history").never_says("first bad commit");

    branch.commit_each(&["crash bad-ballot", "crash bad-ballot"]);
    branch.shell("git -C ../shallow pull -q --ff-only").exits(0);
    soak().says("\"Change 6\" by Author 6");

    branch.shell("git -C ../shallow fetch -q --unshallow && rm ../.stumble/soak/state.json").exits(0);
    soak().says("\"Change 3\" by Author 3");
}
