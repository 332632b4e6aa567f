//! Routes and inputs that only the source knows.

use stumble_report::vocabulary::{Constant, Guard, Input, Location, Place, Route, Vocabulary};

use super::{Arc, Http, HttpSettings, Identities, Sent, Simulation, Step, count};

const PAGE: &str = "<title>Home</title><form method=post action=/note><input type=hidden name=csrf value=t0ken-t0ken>\
                    <input name=text><button>Save</button></form>";

fn input(name: &str, place: Place, constants: &[&str]) -> Input {
    let constant = |text: &&str| Constant { text: (*text).to_owned(), location: Location::default() };
    let constants = constants.iter().map(constant).collect();
    Input {
        name: name.into(),
        place,
        is_number: false,
        constants,
        guards: Vec::new(),
        location: Location::default(),
    }
}

fn route(method: &str, path: &str, own: &[usize]) -> Route {
    Route { method: method.into(), path: path.into(), own: own.to_vec(), ..Route::default() }
}

fn simulation(
    routes: Vec<Route>,
    inputs: Vec<Input>,
    configure: impl FnOnce(&mut HttpSettings),
) -> Simulation {
    let mut settings = HttpSettings::new("http://localhost/".parse().unwrap());
    configure(&mut settings);
    let extras = crate::net::Extras {
        vocabulary: Some(Arc::new(Vocabulary { routes, inputs })),
        ..Default::default()
    };
    Simulation {
        identities: Identities::new(&Http::with_extras(&settings, &extras).unwrap()),
        ..Simulation::new()
    }
}

fn walk(simulation: &mut Simulation) -> Vec<Sent> {
    simulation.run(300, |sent| if sent.is_post { "<p>Saved.".to_owned() } else { PAGE.to_owned() })
}

#[test]
fn a_handlers_inputs_come_before_those_of_its_file_and_the_rest_and_with_their_guards() {
    let limit = Input {
        guards: vec![vec![Guard { input: 0, value: "export".into() }]],
        ..input("limit", Place::Query, &[])
    };
    let inputs = vec![
        input("mode", Place::Query, &["export"]),
        limit,
        input("near", Place::Query, &["n"]),
        input("far", Place::Query, &["f"]),
    ];
    let routes = vec![Route { near: vec![2], ..route("GET", "/report", &[0, 1]) }];
    let sent = simulation(routes, inputs, |_| ()).run(1500, |_| "<p>Hello".to_owned());
    let first =
        |holds: &dyn Fn(&Sent) -> bool| sent.iter().position(|it| it.path == "/report" && holds(it)).unwrap();
    assert!(
        [
            first(&|it| it.field("mode") == "export"),
            first(&|it| it.field("mode") == "export" && it.field("limit") == "0"),
            first(&|it| it.field("near") == "n"),
            first(&|it| it.field("far") == "f"),
        ]
        .is_sorted()
    );
}

#[test]
fn writes_carry_the_sites_token_and_a_form_keeps_its_own_fields() {
    let routes = vec![route("POST", "/unlinked", &[0]), route("POST", "/note", &[0])];
    let sent = walk(&mut simulation(routes, vec![input("kind", Place::Form, &["memo"])], |_| ()));
    let has_both = |it: &Sent| it.field("kind") == "memo" && it.field("csrf") == "t0ken-t0ken";
    assert!(count(&sent, |it| it.path == "/unlinked" && has_both(it)) > 0);
    assert!(count(&sent, |it| it.path == "/note" && has_both(it) && !it.field("text").is_empty()) > 0);
}

#[test]
fn deletions_wait_until_seed_data_is_released() {
    let routes = vec![route("DELETE", "/rows", &[]), route("GET", "/rows", &[0])];
    let mut simulation = simulation(routes, vec![input("do", Place::Query, &["delete"])], |_| ());
    let deletions = |sent: &[Sent]| {
        let is_call = |it: &Sent| matches!(&it.step, Step::Send { call, .. } if call.method == "DELETE");
        [count(sent, is_call), count(sent, |it| it.field("do") == "delete")].map(|count| count > 0)
    };
    assert_eq!(deletions(&walk(&mut simulation)), [false, false]);
    simulation.objects.release_seed_data();
    assert_eq!(deletions(&walk(&mut simulation)), [true, true]);
}

#[test]
fn guesses_keep_to_the_scope_and_spare_the_account() {
    let sent_with = |configure: fn(&mut HttpSettings)| {
        let writes =
            ["/users/1", "/account/password", "/settings", "/rows"].map(|path| route("POST", path, &[0]));
        let reads = ["/logout", "/private", "/open"].map(|path| route("GET", path, &[0, 1, 2]));
        let inputs = vec![
            input("do", Place::Any, &["logout", "delete_account", "list"]),
            input("_method", Place::Any, &["PUT"]),
            input("x-http-method-override", Place::Header, &["PUT"]),
        ];
        let mut simulation = simulation(writes.into_iter().chain(reads).collect(), inputs, configure);
        simulation.objects.release_seed_data();
        let sent = walk(&mut simulation);
        assert!(count(&sent, |it| it.path == "/open" && it.field("do") == "list") > 0);
        assert_eq!(
            count(&sent, |it| format!("{:?}", it.step).contains("PUT") || it.field("do") == "delete_account"),
            0
        );
        sent
    };
    let signed_in = sent_with(|settings| {
        settings.cookies = vec![("session".to_owned(), "1".to_owned())];
        settings.exclude = vec!["/private".to_owned()];
    });
    assert_eq!(
        count(&signed_in, |it| !["/", "/note", "/rows", "/open"].contains(&&*it.path)
            || it.field("do") == "logout"),
        0
    );
    assert_eq!(count(&sent_with(|settings| settings.read_only = true), |it| it.is_post), 0);
}
