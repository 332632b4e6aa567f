//! Each application here has something that only what its own pages show can reach.

use std::collections::HashSet;

use stumble_report::{Call, Step};

use super::{Sent, Simulation, count, links};
use crate::action::Action;
use crate::base::Technique;
use crate::values::example::unmarked;

fn with_and_without(
    technique: Technique,
    requests: usize,
    application: impl Fn(&Sent) -> String,
) -> [Vec<Sent>; 2] {
    [vec![], vec![technique]].map(|without| {
        let mut simulation = Simulation::new();
        simulation.explorer.options.without = without;
        simulation.run(requests, &application)
    })
}

#[test]
fn a_search_has_a_hit_whose_result_is_opened_and_whose_word_stays_for_other_changes() {
    let application = |sent: &Sent| {
        let form =
            "<form action=/find><input name=q><select name=sort><option>old<option>new</select></form>";
        match (sent.path.as_str(), sent.field("q")) {
            ("/find", word @ ("Синий" | "чайник")) => format!("{form}<a href=/hidden>{word}</a>"),
            _ => format!("{form}<a href=/items/3>Синий чайник</a>"),
        }
    };
    let [with, without] = with_and_without(Technique::Searches, 150, application);
    assert!(with[..40].iter().any(|sent| sent.path == "/hidden"));
    let is_changed_hit =
        |sent: &Sent| ["Синий", "чайник"].contains(&sent.field("q")) && sent.field("sort") != "old";
    assert!(count(&with, is_changed_hit) > 0);
    assert_eq!(count(&without, |sent| sent.path == "/hidden"), 0);
}

#[test]
fn the_search_parameter_of_a_link_and_of_a_call_gets_a_word() {
    let mut simulation = Simulation::new();
    let call = Call { method: "GET".into(), url: "/api/items?query=a".into(), ..Call::default() };
    let action = Action::call(call, simulation.site.start(), "/").unwrap();
    simulation.explore(|explorer, mut context| {
        explorer.model.discovery.add_call(&action, &mut explorer.model.catalog, &mut context);
    });
    let sent = simulation.run(200, |_| "<a href=/list?search=a>List</a><a href=/items/3>A kettle</a>".into());
    for (path, name) in [("/list", "search"), ("/api/items", "query")] {
        assert!(sent.iter().any(|sent| sent.path == path && sent.field(name) == "kettle"), "{path}");
    }
}

#[test]
fn examples_of_a_pop_up_are_typed_whole_and_spoiled_and_their_page_is_looked_at() {
    let application = |sent: &Sent| match sent.path.as_str() {
        "/tips" => {
            "<pre>[chart 12 http://charts.example/a]</pre><code>&lt;script>a()&lt;/script></code>".to_owned()
        }
        "/save" => "<p>Saved</p>".to_owned(),
        _ => "<form method=post action=/save><textarea name=body></textarea><button>Save</button></form>\
            <script>window.open('/tips')</script>"
            .to_owned(),
    };
    let [with, without] = with_and_without(Technique::Examples, 400, application);
    let has = |sent: &[Sent], text: &str| sent.iter().position(|sent| sent.field("body").contains(text));
    let whole = has(&with, "[chart 12 http://example.invalid/a]").unwrap();
    assert!(whole < 60 && with[whole + 1].path == "/");
    assert!(unmarked(&with[whole].field("body").replace("\r\n", "\n")).is_some());
    assert!(has(&with, "[chart 0 ").is_some());
    assert_eq!([has(&with, "charts.example"), has(&with, "script"), has(&without, "[chart")], [None; 3]);
}

#[test]
fn a_preview_that_renders_gets_more_examples_than_a_form_that_only_repeats_them() {
    let page = "<code>[b]</code><code>[chart 12]</code>\
        <form method=post action=/preview><textarea name=body></textarea><button>Preview</button></form>\
        <form method=post action=/plain><textarea name=body></textarea><button>Send</button></form>";
    let sent = Simulation::new().run(400, |sent| match sent.path.as_str() {
        "/preview" => format!("<p>{}</p>", sent.field("body").replace(['[', ']', '<'], "")),
        "/plain" => format!("<p>{}</p>", sent.field("body").replace('<', "&lt;")),
        _ => page.to_owned(),
    });
    let examples =
        |path: &str| count(&sent, |sent| sent.path == path && sent.field("body").contains("sample"));
    assert!(examples("/preview") > examples("/plain"), "{} and {}", examples("/preview"), examples("/plain"));
}

#[test]
fn a_field_gets_the_example_beside_it() {
    let form =
        "<form method=post><p><input name=pages> Like <code>3-17</code></p><button>Print</button></form>";
    let [with, without] = with_and_without(Technique::Examples, 150, |_| form.to_owned());
    let is_whole = |sent: &Sent| sent.field("pages") == "3-17";
    assert!(count(&with, is_whole) > 0 && count(&without, is_whole) == 0);
}

#[test]
fn a_name_from_one_page_gets_the_form_of_another_accepted() {
    let form = "<form method=post action=/share><input name=team_name><button>Share</button></form>";
    let application = |sent: &Sent| match (sent.path.as_str(), sent.field("team_name")) {
        ("/share", "Night owls") => "<p>Saved</p><a href=/shared>Go on</a>".to_owned(),
        ("/share", _) => format!("<p class=error>No such team</p>{form}"),
        _ => format!("<a href=/teams/4>Night owls</a>{form}"),
    };
    let [with, without] = with_and_without(Technique::Names, 120, application);
    let is_behind = |sent: &Sent| sent.path == "/shared";
    assert!(count(&with, is_behind) > 0 && count(&without, is_behind) == 0);
}

#[test]
fn each_route_is_asked_as_a_script_once_in_each_format() {
    let [with, without] = with_and_without(Technique::ScriptRequests, 200, |_| links(["/a", "/b/1", "/b/2"]));
    let asked = |sent: &[Sent]| -> Vec<_> {
        let calls = sent
            .iter()
            .filter_map(|it| if let Step::Send { call, .. } = &it.step { Some(call) } else { None });
        calls.map(|call| (call.url.clone(), call.headers["accept"].clone())).collect()
    };
    assert_eq!((asked(&with).len(), asked(&with).iter().collect::<HashSet<_>>().len()), (9, 9));
    assert_eq!(asked(&without), []);
}
