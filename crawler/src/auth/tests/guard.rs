use std::sync::Arc;

use crate::auth::guard::{endangers_account, is_login_form, own_choices};
use crate::lexicon::is_sign_out;
use crate::net::tests::offline;
use crate::page::{Document, Page};

const PASSWORD: &str = "<input type=password name=secret>";

fn page(path: &str, before: &str, controls: &str) -> Arc<Page> {
    let source = format!("<p>Welcome, admin.</p>{before}<form method=post>{controls}</form>");
    let url = offline().start.join(path).unwrap();
    Document::parse(&url, Some("text/html; charset=utf-8"), source.as_bytes()).unwrap().page
}

fn danger(path: &str, before: &str, fields: &str, button: &str) -> Option<&'static str> {
    let page = page(path, before, &format!("<button>{button}</button>{fields}"));
    endangers_account("admin", &page, &page.forms[0], Some(0)).and_then(|why| why.rsplit(' ').next())
}

#[test]
fn signing_out_is_known_by_url_or_text() {
    let judge = |path, text| is_sign_out(&offline().start.join(path).unwrap(), text);
    for path in [
        "/logout/",
        "/w?do=logout",
        "/a.jsp?logoff=true",
        "/users/sign_out",
        "/doLogout.do",
        "/d%C3%A9connexion",
    ] {
        assert!(judge(path, ""), "{path}");
    }
    assert!(judge("/x", "Log out") && judge("/x", "Abmelden") && judge("/x", "Выйти"));
    for path in ["/catalog-outlet", "/blog/out", "/design-office", "/log/output", "/login"] {
        assert!(!judge(path, "Why our users never log out of the shop"), "{path}");
    }
}

#[test]
fn a_login_form_is_told_from_other_forms_with_a_password() {
    let judge = |controls: &str| is_login_form(&page("/", "", controls).forms[0]);
    assert!(judge(&format!("<input name=u>{PASSWORD}<button>Weiter</button>")));
    assert!(judge(&format!("{PASSWORD}<button>Sign in</button>")));
    assert!(!judge(&format!("<input name=u>{PASSWORD}<button>Sign up</button>")));
    assert!(!judge(&format!("<input name=u>{PASSWORD}{PASSWORD}")));
    assert!(!judge("<input name=q><button>Log in</button>"));
}

#[test]
fn forms_about_the_own_account_are_dangerous() {
    let name = "<input name=username value=admin>";
    assert_eq!(danger("/p", "", "<input type=password name=old_password>", "Save"), Some("password"));
    assert_eq!(danger("/p", "", &format!("{PASSWORD}{PASSWORD}"), "Save"), Some("password"));
    assert_eq!(danger("/u/1", "", &format!("{name}{PASSWORD}"), "Save"), Some("password"));
    let beside =
        |attribute| danger("/p", "", &format!("{PASSWORD}{PASSWORD}<input name=username {attribute}>"), "Go");
    assert_eq!(["readonly", "hidden", "type=hidden"].map(beside), [Some("password"); 3]);
    assert_eq!(["", "readonly value=bob"].map(beside), [None; 2]);
    assert_eq!(
        danger("/u/1", "", &format!("{name}<input type=checkbox name=is_staff>"), "Save"),
        Some("rights")
    );
    assert_eq!(danger("/u/1", "", name, "Save"), None);
    let profile = page("/u/1", "", &format!("{name}<input name=city>"));
    assert_eq!(crate::auth::guard::own_name_fields("admin", &profile.forms[0]).count(), 1);
    assert_eq!(danger("/settings", "", "", "Delete my account"), Some("account"));
    assert_eq!(danger("/users/admin/delete", "", "", "Go"), Some("account"));
    assert_eq!(danger("/users/7/delete", "<a href=/users/7>admin</a>", "", "Go"), Some("account"));
    assert_eq!(danger("/x", "<p>Delete the user “admin”?</p>", "", "Yes"), Some("account"));
    assert_eq!(danger("/x", "<p>Delete these users?</p><li>User: admin</li>", "", "Yes"), Some("account"));
}

#[test]
fn the_name_in_a_header_or_a_path_bars_nothing() {
    assert_eq!(danger("/admin/pages/3/delete", "<p>Delete the page “About”?</p>", "", "Yes"), None);
    assert_eq!(danger("/admin/users/2/delete", "<p>Delete the user “alice”?</p>", "", "Yes"), None);
    assert_eq!(
        danger("/admin/users/2", "", &format!("<input name=username value=alice>{PASSWORD}"), "Save"),
        None
    );
    assert_eq!(
        danger("/admin/users/add", "", &format!("<input name=username>{PASSWORD}{PASSWORD}"), "Save"),
        None
    );
    assert_eq!(
        danger("/comments", "", "<input name=name value=admin><textarea name=t></textarea>", "Send"),
        None
    );
}

#[test]
fn the_own_row_of_a_bulk_form_is_found() {
    let boxes = "<input type=checkbox name=delete[admin]><input type=checkbox name=delete[alice]>\
        <input type=checkbox name=row value=1 aria-label='Select this one - admin'>\
        <input type=checkbox name=row value=2 aria-label='Select this one - admin2'>\
        <input type=checkbox name=roles value=admin>";
    let page = page("/users", "", boxes);
    let expected = [("delete[admin]".to_owned(), "on".to_owned()), ("row".to_owned(), "1".to_owned())];
    assert_eq!(own_choices("admin", &page, &page.forms[0]), expected);
}

#[test]
fn danger_is_known_by_structure_and_in_other_languages() {
    let delete = "<input type=hidden name=_method value=DELETE>";
    assert_eq!(danger("/users", "", delete, "Futa"), Some("account"));
    assert_eq!(danger("/users/4", "", delete, "Futa"), None);
    assert_eq!(danger("/users", "", &format!("{delete}<input type=checkbox name=ids[]>"), "Futa"), None);
    assert_eq!(danger("/x", "", &format!("<input name=a>{}", PASSWORD.repeat(3)), "Sawa"), Some("password"));
    assert_eq!(danger("/x", "", "", "Account löschen"), Some("account"));
    assert_eq!(danger("/x", "<p>ユーザーadminを削除しますか？</p>", "", "はい"), Some("account"));
    assert_eq!(danger("/x", "<p>ユーザーaliceを削除しますか？</p>", "", "はい"), None);
    assert!(crate::auth::guard::ends_session(&page("/session", "", delete).forms[0]));
    let profile = page("/profile.php", "", &format!("<input name=city>{PASSWORD}"));
    assert!(crate::auth::guard::own_name_fields("admin", &profile.forms[0]).eq(["secret"]));
}

#[test]
fn a_form_that_blocks_the_own_account_is_dangerous() {
    let target = |name: &str| format!("<input name=wpTarget value={name}>");
    assert_eq!(danger("/w/Sperren", "", &target("Admin"), "Benutzer sperren"), Some("account"));
    assert_eq!(danger("/w/Special:Block/Admin", "", "", "Block this user"), Some("account"));
    assert_eq!(danger("/w/Sperren", "", &target("Bob"), "Benutzer sperren"), None);
    assert_eq!(danger("/posts/3", "", &target("admin"), "Lock this topic"), None);
}
