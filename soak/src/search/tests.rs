use rand::{RngExt, SeedableRng};
use stumble_crawler::Random;

use super::*;

/// Commits named by their index. `merge` gives a commit's second parent.
fn history(length: usize, mut merge: impl FnMut(usize) -> Option<usize>) -> History {
    let mut lines: Vec<_> = (1..length).map(|parent| format!("{} {parent}", parent - 1)).collect();
    for (commit, line) in lines.iter_mut().enumerate() {
        if let Some(other) = merge(commit).filter(|other| *other < length - 1) {
            *line = format!("{commit} {other} {}", commit + 1);
        }
    }
    lines.push((length - 1).to_string());
    History::parse(&lines.join("\n"))
}

/// The commit that is named, and the number of tries.
fn search(
    history: &History,
    caution: Caution,
    mut judge: impl FnMut(usize) -> Verdict,
) -> (Option<usize>, usize) {
    let mut evidence = Evidence::new();
    loop {
        match Search::new(history, &evidence, caution).next() {
            Next::Try(id) => evidence.push((id.to_owned(), judge(id.parse().unwrap()))),
            Next::Found(id) => return (id.parse().ok(), evidence.len()),
            Next::GiveUp(_) => return (None, evidence.len()),
        }
    }
}

fn bad_if(is_bad: bool) -> Verdict {
    if is_bad { Verdict::Bad } else { Verdict::Good }
}

#[test]
fn a_fault_that_shows_now_and_then_seldom_gets_a_wrong_name() {
    const TRIALS: usize = 400;
    let mut random = Random::seed_from_u64(1);
    for (rate, min_right) in [(1.0, 400), (0.9, 396), (0.5, 392), (0.25, 360), (0.1, 0)] {
        let (mut right, mut wrong, mut tries) = (0, 0, 0);
        for _ in 0..TRIALS {
            let history =
                history(32, |commit| random.random_bool(0.15).then(|| commit + random.random_range(2..6)));
            let culprit = random.random_range(0..31);
            let is_bad = history.descendants(culprit);
            let (named, count) = search(&history, Caution::REPLAY, |commit| {
                bad_if(is_bad[commit] && random.random_bool(rate))
            });
            right += usize::from(named == Some(culprit));
            wrong += usize::from(named.is_some_and(|named| named != culprit));
            tries += count;
        }
        let figures =
            format!("rate {rate}: {right} right, {wrong} wrong, {} no name", TRIALS - right - wrong);
        println!("{figures}, {} tries each", tries / TRIALS);
        assert!(right >= min_right && wrong <= TRIALS / 100, "{figures}");
    }
}

#[test]
fn commits_that_cannot_be_judged_never_lead_to_a_wrong_name() {
    let (history, mut random) = (history(24, |_| None), Random::seed_from_u64(2));
    for _ in 0..300 {
        let culprit = random.random_range(0..23);
        let skipped = [random.random_range(1..24), random.random_range(1..24)];
        let judge =
            |commit| if skipped.contains(&commit) { Verdict::Unknown } else { bad_if(commit <= culprit) };
        let is_in_doubt = skipped.contains(&culprit) || skipped.contains(&(culprit + 1));
        assert_eq!(
            search(&history, Caution::REPLAY, judge).0,
            (!is_in_doubt).then_some(culprit),
            "{skipped:?}"
        );
    }
}

#[test]
fn the_author_on_a_merged_branch_is_named() {
    // 0 merges the branch 2, 4 into 1, 3; both start at 5.
    let history = History::parse("0 1 2\n1 3\n2 4\n3 5\n4 5\n5 6\n6");
    for culprit in 0..6 {
        let is_bad = history.descendants(culprit);
        assert_eq!(search(&history, Caution::BUILD, |commit| bad_if(is_bad[commit])).0, Some(culprit));
    }
}

#[test]
fn the_oldest_commit_at_hand_is_never_named() {
    for lines in ["0", "0 1\n1 2\n2", "0 1\n1 2\n2 3", ""] {
        assert_eq!(search(&History::parse(lines), Caution::REPLAY, |_| Verdict::Bad).0, None);
    }
}

#[test]
fn an_outage_that_ends_during_the_search_is_nobodys_fault() {
    for length in 0..12 {
        let mut tries = 0;
        let judge = |_| {
            tries += 1;
            bad_if(tries <= length)
        };
        assert_eq!(search(&history(40, |_| None), Caution::BUILD, judge).0, None, "{length}");
    }
}
