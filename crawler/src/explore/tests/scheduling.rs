use std::time::Duration;

use super::{Driver, Simulation, Switch, count, links};

#[test]
fn an_endless_calendar_gets_one_share_and_not_the_whole_budget() {
    let sent = Simulation::new().run(600, |sent| match sent.path.strip_prefix("/day/") {
        Some(day) => {
            links((1..20).map(|ahead| format!("/day/{}", day.parse::<u32>().unwrap_or(0) % 9999 + ahead)))
        }
        None => links((1..400).map(|row| format!("/row/{row}")).chain(["/day/1".to_owned()])),
    });
    let [days, rows] = ["/day/", "/row/"].map(|start| count(&sent, |sent| sent.path.starts_with(start)));
    assert!(days > 30 && days < rows, "{days} days, {rows} rows");
}

#[test]
fn a_class_that_is_slow_or_hangs_is_chosen_less() {
    // The first is only slower than the rest, and the second is `http/slow`.
    for wait in [Duration::from_millis(900), Duration::from_secs(3)] {
        let mut simulation = Simulation::new();
        simulation.waits.insert("/slow", wait);
        let pages =
            (0..200).flat_map(|row| ["slow", "quick", "brisk"].map(|path| format!("/{path}?row={row}")));
        let page = links(pages);
        let sent = simulation.run(300, |_| page.clone());
        let [slow, quick] = ["/slow", "/quick"].map(|path| count(&sent, |sent| sent.path == path));
        assert!(slow * 3 < quick, "{slow} slow, {quick} quick at {wait:?}");
    }
}

#[test]
fn beside_a_browser_a_walk_with_nothing_to_do_ends_at_once() {
    let opens = |driver| {
        let mut simulation = Simulation::with(driver, &[]);
        simulation.run(40, |_| "Loading".to_owned());
        simulation.explore(|explorer, _| {
            explorer.model.catalog.classes().map(|(_, class)| class.tries).sum::<u32>()
        })
    };
    assert_eq!(opens(Driver::HttpBesideBrowser), 1);
    assert!(opens(Driver::Http) > 30);
}

#[test]
fn without_planning_each_step_is_on_the_current_page() {
    let sent = Simulation::with(Driver::Http, &[Switch::Planning]).run(60, |_| links(["/a", "/b?page=2"]));
    assert_eq!(count(&sent, |sent| sent.step.verb() == "follow"), 59);
    assert!(sent.iter().any(|sent| sent.path == "/b" && sent.field("page") != "2"));
}

#[test]
fn in_a_browser_most_steps_stay_on_the_page() {
    let page = "<form method=post action=/add><button>Add</button></form><a href=/other>Other</a>";
    let sent = Simulation::with(Driver::Browser, &[]).run(39, |_| page.to_owned());
    assert!(count(&sent, |sent| sent.step.verb() == "submit") >= 5);
    assert!(count(&sent, |sent| sent.step.verb() == "open") < 10);
}
