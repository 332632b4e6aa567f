use super::*;
use crate::focus::code_map::tests::{map_of, views};

fn edited(path: &str, added: &[u32]) -> ChangedFile {
    ChangedFile { path: path.into(), added: added.iter().copied().collect(), ..ChangedFile::default() }
}

/// In a project that is the folder `web` of its repository, after `ran` have run.
fn change_of(files: &[ChangedFile], ran: &[u32]) -> Change {
    let mut change =
        Change::new(&Diff { top: "/repo".into(), files: files.to_vec() }, Path::new("/repo/web"));
    run(&mut change, ran);
    change
}

fn run(change: &mut Change, ran: &[u32]) {
    change.update(|_| true, |path| (path == Path::new("views.py")).then(|| views(ran)));
}

fn code(path: &str, lines: &[u32]) -> Code {
    [(path.into(), lines.iter().copied().collect())].into()
}

fn recalled(file: ChangedFile, map: &CodeMap) -> Vec<String> {
    let routes = change_of(&[file], &[]).recall(map);
    routes.iter().map(|it| format!("{} {:?}", it.route, it.nearness)).collect()
}

#[test]
fn routes_are_recalled_by_function_first_and_by_file_next() {
    let map = map_of(&[("GET /show", 3), ("POST /split", 8)]);
    assert_eq!(recalled(edited("web/views.py", &[11]), &map), ["POST /split Function"]);
    assert_eq!(recalled(edited("web/views.py", &[1, 11]), &map), ["POST /split Function", "GET /show File"]);
    let cut = ChangedFile { cuts: [5].into(), ..edited("web/views.py", &[]) };
    assert_eq!(recalled(cut, &map), ["GET /show Function"]);
    let before_split = map_of(&[("GET /show", 3)]);
    assert_eq!(recalled(edited("web/views.py", &[11]), &before_split), ["GET /show File"]);
    assert_eq!(recalled(edited("views.py", &[11]), &map), [""; 0]);
}

#[test]
fn a_change_is_covered_once_a_route_has_run_all_its_lines() {
    let mut change =
        change_of(&[edited("web/views.py", &[11]), edited("web/tests/test_views.py", &[1])], &[1]);
    assert_eq!(change.note_route("GET /show", &code("views.py", &[3]), true), None);
    assert_eq!(change.note_route("POST /split", &code("views.py", &[8]), true), Some(Nearness::Function));
    assert_eq!(change.note_route("POST /split", &code("views.py", &[8]), true), None);
    assert!(!change.is_covered());
    run(&mut change, &[1, 11]);
    assert_eq!(change.note_route("POST /split", &code("views.py", &[8]), true), Some(Nearness::Line));
    assert!(change.is_covered());
}

#[test]
fn what_no_request_was_seen_to_use_keeps_a_change_from_being_covered() {
    let is_covered = |other: ChangedFile, used: Code| {
        let mut change = change_of(&[edited("web/views.py", &[11]), other], &[11]);
        change.note_route("POST /split", &code("views.py", &[8]), true);
        change.note_route("GET /", &used, true);
        change.is_covered()
    };
    assert!(is_covered(edited("web/home.html", &[1]), code("home.html", &[])));
    assert!(is_covered(edited("README.md", &[1]), Code::new()));
    assert!(!is_covered(edited("web/home.html", &[1]), Code::new()));
    assert!(!is_covered(edited("web/requirements.txt", &[1]), Code::new()));
    assert!(!is_covered(edited("web/undescribed.py", &[1]), code("undescribed.py", &[1])));
    assert!(!is_covered(ChangedFile { is_gone: true, ..edited("web/old.py", &[]) }, Code::new()));
    assert!(!change_of(&[], &[]).is_covered());
}

#[test]
fn only_lines_that_can_run_count_and_unknown_ones_are_not_missed() {
    let change =
        change_of(&[edited("web/views.py", &[2, 4, 5, 6, 9, 10]), edited("web/home.html", &[1])], &[]);
    let coverage = Coverage { files: [("views.py".into(), views(&[5]))].into(), problems: Vec::new() };
    let ChangeCoverage { lines, never_ran, unmeasured } = change.coverage(&coverage);
    let missed: Vec<_> = never_ran.iter().map(ToString::to_string).collect();
    assert_eq!((lines.run, lines.total), (1, 3));
    assert_eq!(missed, ["web/views.py:6", "web/views.py:9"]);
    assert_eq!(unmeasured, ["web/home.html"]);

    let unknown = change.coverage(&Coverage::default());
    assert_eq!((unknown.lines.total, unknown.never_ran.len(), unknown.unmeasured.len()), (0, 0, 2));
}
