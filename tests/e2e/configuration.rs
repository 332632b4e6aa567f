//! `stumble.toml`.

use axum::Router;

use crate::site::{LOGIN, PASSWORD, Site, shows};
use crate::stumble::Stumble;

#[test]
fn a_file_reads_the_same_however_it_was_saved() {
    let site = Site::with_login();
    let url = site.url.trim_start_matches("http://");
    let text = format!(
        "# café\nurl = '{url}'\nuser = '{LOGIN}'\nlogin_url = '/login'\nsteps = 20\nseed = 42\njson = '-'\n"
    );
    let windows = format!("\u{feff}{}", text.replace('\n', "\r\n"));
    let utf16 = |to_bytes: fn(u16) -> [u8; 2]| windows.encode_utf16().flat_map(to_bytes).collect::<Vec<_>>();
    for bytes in [text.into(), windows.clone().into(), utf16(u16::to_le_bytes), utf16(u16::to_be_bytes)] {
        let stumble = Stumble::new();
        stumble.write("stumble.toml", bytes);
        assert_eq!(stumble.run(&["walk"]).exits(1).report()["seed"], 42);
    }
}

#[test]
fn a_flag_wins_and_paths_are_relative_to_the_file() {
    let (site, stumble) = (Site::crashing(), Stumble::new());
    let text =
        "steps = 30\nseed = 1\njson = 'report.json'\nout = 'kept'\nlog = ['server.log']\nallow-writes = true";
    stumble.write("ci/walk.toml", text);
    stumble.write("ci/server.log", "");
    let outcome = stumble.run(&["walk", &site.url, "--config", "ci/walk.toml", "--seed", "2", "--read-only"]);
    outcome
        .exits(1)
        .says("seed 2")
        .says("replay ci/kept/findings/")
        .says("--config ci/walk.toml --read-only");
    assert!(stumble.read("ci/report.json").contains("\"seed\": 2"));
}

#[test]
fn each_mistake_names_its_line_and_no_password() {
    let (site, stumble) = (Site::sound(), Stumble::new());
    let contract = "[[contract]]\nname = 'n'\n";
    for (text, line, cause) in [
        ("jobs = 1\nexlude = '/a'".into(), 3, "unknown key `exlude`; the nearest valid key is `exclude`"),
        (format!("usr = '{LOGIN}'"), 2, "`user`"),
        (format!("user = \"{LOGIN}"), 2, "not valid TOML"),
        (format!("user = {LOGIN}"), 2, "not valid TOML"),
        (format!("user = '{PASSWORD}'"), 2, "NAME:PASSWORD"),
        (format!("user = ['{LOGIN}']"), 2, "must be a string"),
        (format!("header = [\n'A: b',\n'{PASSWORD}']"), 4, "NAME: VALUE"),
        ("exclude = [\n'/a',\n'/b[']".into(), 4, "glob"),
        ("for = 'soon'".into(), 2, "not a time"),
        ("read-only = 'yes'".into(), 2, "true or false"),
        ("login-url = '/a'\nlogin_url = '/b'".into(), 3, "set twice"),
        ("[values]\nuser.name = 'a'".into(), 3, "quote"),
        ("[[check]]\nname = 'html/doctipe'\nseverity = 'off'".into(), 3, "`html/doctype`"),
        ("[[check]]\nname = 'html/*'\nseverity = 'low'".into(), 4, "error, warning and off"),
        ("[[check]]\nname = 'html/*'".into(), 2, "no `severity`"),
        (format!("{contract}ensrue = 'true'"), 4, "`ensure`"),
        (format!("{contract}rate = 5"), 4, "move it above"),
        (format!("{contract}ensure = '1 +'"), 4, "bad `ensure`"),
        (format!("{contract}ensure = 'true'\n[contract.values]\na = 'p'\nb = 'p['"), 7, "bad `values.b`"),
    ] {
        stumble.write("stumble.toml", format!("# One mistake.\n{text}\n"));
        let outcome = stumble.walk(&site.url, &[]);
        outcome.exits(2).says(&format!("stumble.toml, line {line}: ")).says(cause).never_says(PASSWORD);
    }
}

#[test]
fn a_check_is_turned_off_or_ranked_anew_by_route() {
    let (site, stumble) = (Site::crashing(), Stumble::new());
    for (on, severity, status, findings) in
        [("/report", "off", 0, 0), ("/report", "warning", 0, 1), ("/else", "off", 1, 1)]
    {
        stumble.write(
            "stumble.toml",
            format!("[[check]]\nname = 'http/*'\non = '{on}'\nseverity = '{severity}'"),
        );
        assert_eq!(stumble.walk(&site.url, &[]).exits(status).checks().len(), findings);
    }
}

#[test]
fn values_are_typed_into_their_fields() {
    let form = shows("<form><input name=voucher required><button>Redeem</button></form>");
    let (site, stumble) = (Site::serve(Router::new().route("/", form)), Stumble::new());
    stumble.write("stumble.toml", "[values]\nvoucher = 'SPRING-77'");
    stumble.walk(&site.url, &["--fail-on", "never"]).exits(0);
    assert!(site.was_asked("GET /?voucher=SPRING-77"));
}

#[test]
fn a_contract_is_checked_and_its_replay_needs_it() {
    let site = Site::serve(Router::new().route("/", shows("<p id=stock>-1</p>")));
    let stumble = Stumble::new();
    let contract =
        "[[contract]]\nname = 'stock'\nvalues = { stock = '#stock' }\nensure = 'int(now.stock) >= 0'";
    stumble.write("shop.toml", contract);
    assert_eq!(stumble.walk(&site.url, &["--config", "shop.toml"]).exits(1).checks(), ["contract/violated"]);
    let file = &stumble.saved_findings()[0];
    stumble.run(&["replay", file, "--config", "shop.toml"]).exits(1);
    stumble.run(&["replay", file]).exits(125).says("[[contract]]");
}
