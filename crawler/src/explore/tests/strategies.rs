//! Each application here has something that only one strategy reaches.

use std::collections::HashSet;

use stumble_report::{Call, Step};

use super::{Driver, Sent, Simulation, Switch, count, links};
use crate::action::Action;

const SAVED: &str = "<p>Saved</p>";

fn with_and_without(
    switch: Switch,
    requests: usize,
    application: impl Fn(&Sent) -> String,
) -> [Vec<Sent>; 2] {
    [&[][..], &[switch]].map(|disabled| Simulation::with(Driver::Http, disabled).run(requests, &application))
}

#[test]
fn first_visit_opens_every_route_before_much_else() {
    let routes: Vec<_> = ('a'..='t').map(|letter| format!("/{letter}?row=1&page=2")).collect();
    let page = links((1..500).map(|row| format!("/row/{row}"))) + &links(&routes);
    let sent = Simulation::new().run(45, |_| page.clone());
    let paths: HashSet<_> = sent.iter().map(|sent| &sent.path).filter(|path| path.len() == 2).collect();
    assert_eq!(paths.len(), routes.len());
}

#[test]
fn revisit_meets_every_row_of_a_list() {
    let sent = Simulation::new().run(150, |_| links((100..140).map(|row| format!("/row/{row}"))));
    assert!((100..140).all(|row| sent.iter().any(|sent| sent.path == format!("/row/{row}"))));
}

#[test]
fn solve_form_heeds_complaints_until_the_form_is_accepted() {
    let form = "<form method=post action=/join><input name=motto><button>Join</button></form>";
    let mut simulation = Simulation::new();
    simulation.run(20, |sent| match sent.field("motto").len() {
        _ if !sent.is_post => form.to_owned(),
        0..40 => format!("<p class=error>The motto must be at least 40 characters.</p>{form}"),
        _ => SAVED.to_owned(),
    });
    let (_, form) = simulation.explorer.model.catalog.forms().next().unwrap();
    assert!(form.solution.as_ref().unwrap().values["motto"].as_text().unwrap().len() >= 40);
}

#[test]
fn mutate_changes_one_parameter_of_a_link_a_form_and_a_call_alike() {
    let page = "<a href='/list?page=2&size=5'>List</a>\
        <form method=post action=/save><input type=number name=count><input name=note><button>Save</button></form>";
    let mut simulation = Simulation::new();
    let call = Call {
        method: "PUT".into(),
        url: "/api/cart".into(),
        headers: [("content-type".to_owned(), "application/x-www-form-urlencoded".to_owned())].into(),
        body: "count=2&note=x".into(),
        ..Call::default()
    };
    let action = Action::call(call, simulation.site.start(), "/").unwrap();
    simulation.explore(|explorer, mut context| {
        explorer.model.discovery.add_call(&action, &mut explorer.model.catalog, &mut context);
    });
    let sent = simulation.run(200, |sent| if sent.is_post { SAVED } else { page }.to_owned());
    for (path, changed, kept) in
        [("/list", "page", "size"), ("/save", "count", "note"), ("/api/cart", "count", "note")]
    {
        let is_mutation =
            |sent: &Sent| sent.field(changed) == "99999999999999999999" && !sent.field(kept).is_empty();
        assert!(sent.iter().any(|sent| sent.path == path && is_mutation(sent)), "{path}");
    }
}

#[test]
fn lending_tries_a_parameter_on_a_route_that_did_not_link_it() {
    let [with, without] = with_and_without(Switch::Lending, 200, |_| links(["/a?sort=name", "/b"]));
    let is_borrowed = |sent: &Sent| sent.path == "/b" && sent.field("sort") == "name";
    assert_eq!((count(&with, is_borrowed), count(&without, is_borrowed)), (1, 0));
}

#[test]
fn combine_changes_several_parameters_at_once() {
    let page = "<a href='/list?a=1&b=1'>List</a><form action=/find>\
        <select name=c><option>1<option>2</select><select name=d><option>1<option>2</select></form>";
    let [with, without] = with_and_without(Switch::Combinations, 900, |_| page.to_owned());
    let of_link = |sent: &Sent| sent.path == "/list" && sent.field("a") != "1" && sent.field("b") != "1";
    let is_both = |names: &[String]| ["c", "d"].iter().all(|name| names.iter().any(|it| it == name));
    let of_form = |sent: &Sent| matches!(&sent.step, Step::Submit { odd, .. } if is_both(odd));
    assert!(count(&with, of_link) > 0 && count(&with, of_form) > 0);
    assert_eq!(count(&without, of_link) + count(&without, of_form), 0);
}

fn two_buttons(sent: &Sent) -> String {
    let forms = "<form method=post action=/pay><button>Pay</button></form>\
        <form method=post action=/refund><button>Refund</button></form>";
    format!("{}{forms}", if sent.is_post { SAVED } else { "" })
}

#[test]
fn start_sequence_follows_one_write_with_another() {
    let [with, without] = with_and_without(Switch::Sequences, 300, two_buttons);
    // The first acceptance of each form has sequels of its own.
    let pairs = |sent: &[Sent]| {
        sent[60..].windows(2).filter(|it| it[0].path == "/pay" && it[1].path == "/refund").count()
    };
    assert!(pairs(&with) > 5 && pairs(&without) == 0, "{} and {}", pairs(&with), pairs(&without));
}

#[test]
fn habits_send_a_write_again() {
    let [with, without] = with_and_without(Switch::Habits, 300, two_buttons);
    let reloads = |sent: &[Sent]| count(&sent[60..], |sent| sent.step == Step::Reload);
    assert!(reloads(&with) > 0 && reloads(&without) == 0);
}

#[test]
fn deferred_deletion_deletes_seed_data_only_once_it_is_released() {
    let application = |sent: &Sent| {
        let row =
            "<a href=/row/1>Row</a><form method=post action=/row/1/delete><button>Delete</button></form>";
        let page = format!("{row}{}", links((1..900).map(|row| format!("/other/{row}"))));
        if sent.path == "/" { page } else { SAVED.to_owned() }
    };
    let mut simulation = Simulation::new();
    assert_eq!(count(&simulation.run(200, application), |sent| sent.path == "/row/1/delete"), 0);
    simulation.objects.release_seed_data();
    assert!(simulation.run(40, application).iter().any(|sent| sent.path == "/row/1/delete"));
    assert!(simulation.explorer.model.catalog.forms().all(|(_, form)| form.deferred.is_empty()));
}

#[test]
fn settings_that_could_shut_the_run_out_keep_their_values() {
    let fields =
        |count| (0..count).map(|it| format!("<input name=n{it}x value=7>")).collect::<Vec<_>>().concat();
    let posts = |controls: String| {
        let form = format!("<form method=post>{controls}<button>Save</button></form>");
        let mut sent =
            Simulation::new().run(150, |it| if it.is_post { "Saved".into() } else { form.clone() });
        sent.retain(|it| it.is_post);
        assert!(!sent.is_empty());
        sent
    };
    let sent = posts(format!("<input name=home value=http://localhost>{}", fields(16)));
    assert!(sent.iter().all(|it| it.field("home") == "http://localhost"));
    assert!(sent.iter().flat_map(|it| &it.fields).any(|(name, value)| name != "home" && value != "7"));
    assert!(posts(fields(60)).iter().all(|it| it.fields.values().all(|value| value == "7")));
}
