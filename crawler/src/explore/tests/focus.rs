//! Routes in focus, and the end of a site.

use super::{Sent, Simulation, count, links};
use crate::base::focus::{FocusRoute, Nearness};
use crate::explore::entrances_to;

const FORM: &str =
    "<form method=post action=/split><input type=number name=people value=2><button>Go</button></form>";

/// Sixty pages with a parameter each, and a form three links deep.
fn large_site(sent: &Sent) -> String {
    let word =
        |number: u8| [b'a' + number / 26, b'a' + number % 26].map(char::from).iter().collect::<String>();
    match sent.path.as_str() {
        "/" => links((0..60).map(|number| format!("/{}?sort=name", word(number)))),
        "/ch" => links(["/deep"]),
        "/deep" => links(["/bill"]),
        "/bill" => FORM.to_owned(),
        _ => "Thank you".to_owned(),
    }
}

/// A new run, with what `earlier` knows of `route`.
fn focused_on(route: &str, earlier: &Simulation) -> Simulation {
    let entrances = entrances_to(route, &earlier.explorer.model.catalog);
    let mut simulation = Simulation::new();
    simulation.explorer.focus.add(vec![FocusRoute {
        route: route.into(),
        nearness: Nearness::Function,
        entrances,
    }]);
    simulation
}

#[test]
fn a_remembered_form_gets_a_valid_value_and_then_all_edge_cases_first() {
    let mut earlier = Simulation::new();
    let unfocused = earlier.run(600, large_site);
    assert_eq!(count(&unfocused[..5], |it| it.is_post), 0);

    let mut simulation = focused_on("POST /split", &earlier);
    let sent = simulation.run(30, large_site);
    assert!(sent[..5].iter().any(|it| it.is_post && it.field("people").parse::<u8>().is_ok_and(|it| it > 0)));
    assert!(simulation.explorer.backlog(&simulation.objects).on_change);
    let later = simulation.run(400, large_site);
    assert!(sent.iter().chain(&later).any(|it| it.field("people") == "0"));
    assert!(!simulation.explorer.backlog(&simulation.objects).on_change);
}

#[test]
fn the_write_that_a_form_needs_is_remembered_with_it() {
    let shop = || {
        let mut has_basket = false;
        move |sent: &Sent| match sent.path.as_str() {
            "/aa" => "<form method=post action=/add><input name=item><button>Add</button></form>".to_owned(),
            "/add" => {
                has_basket = true;
                links(["/basket"])
            }
            "/basket" if has_basket => FORM.to_owned(),
            "/bill" => "Nothing here".to_owned(),
            _ => large_site(sent),
        }
    };
    let mut earlier = Simulation::new();
    earlier.run(900, shop());
    let sent = focused_on("POST /split", &earlier).run(10, shop());
    assert!(sent.iter().any(|it| it.path == "/split"), "{sent:?}");
}

#[test]
fn a_sweep_comes_to_an_end_even_if_a_form_vanishes() {
    let (mut simulation, mut shown) = (Simulation::new(), 0);
    simulation.explorer.focus.is_sweeping = true;
    let mut site = |sent: &Sent| match sent.path.as_str() {
        "/" => links(["/bill", "/once", "/list?page=2"]),
        "/once" if shown < 2 => {
            shown += 1;
            "<form method=post action=/claim><input name=code><button>Claim</button></form>".to_owned()
        }
        _ => large_site(sent),
    };
    simulation.run(20, &mut site);
    assert!(simulation.explorer.backlog(&simulation.objects).on_site);
    simulation.run(800, &mut site);
    assert!(!simulation.explorer.backlog(&simulation.objects).on_site);
}
