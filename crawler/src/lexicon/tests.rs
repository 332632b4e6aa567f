use proptest::prelude::*;

use super::concept::{LANGUAGES, Language};
use super::{Concept, Words};

#[test]
fn every_data_file_parses_and_names_only_known_concepts() {
    let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/src/lexicon/languages");
    assert_eq!(std::fs::read_dir(folder).unwrap().count(), LANGUAGES.len(), "a file is not listed");
    for (code, text) in LANGUAGES {
        for (concept, phrases) in toml::from_str::<Language>(text).unwrap() {
            assert!(!phrases.is_empty() && !concept.is_in(""), "{code}: {concept:?}");
            for phrase in phrases {
                assert_eq!(phrase, phrase.to_lowercase(), "{code}");
                let is_plain = !phrase.contains(['{', '[']);
                assert!(!is_plain || concept.is_in(&phrase.replace('*', "x")), "{code}: {phrase}");
            }
        }
    }
    assert!(toml::from_str::<Language>("sign-away = ['bye']").is_err());
}

#[test]
fn english_has_phrases_for_every_concept() {
    // Serde lists the known names when it meets another.
    let error = toml::from_str::<Language>("x = []").unwrap_err();
    let known = error.message().split_once("expected one of").unwrap().1.split(',').count();
    let english = LANGUAGES.iter().find(|(code, _)| *code == "en").unwrap().1;
    assert_eq!(toml::from_str::<Language>(english).unwrap().len(), known);
}

#[test]
fn concepts_are_found_and_their_lookalikes_are_not() {
    let cases: [(Concept, &[&str], &[&str]); 11] = [
        (
            Concept::SignOut,
            &["doLogOut", "Cerrar sesión", "今すぐログアウトする"],
            &["catalog out", "logouts"],
        ),
        (Concept::LoginPath, &["/oauth2/authorize", "/anmelden"], &["/authors/3", "/catalog/index"]),
        (Concept::Deletion, &["bulkdelete", "?do=del", "Löschen"], &["model", "delivery", "Ban"]),
        (Concept::AccountLoss, &["Ban", "Move to trash", "Supprimer"], &["banner"]),
        (Concept::Token, &["PHPSESSID", "__VIEWSTATE", "connect.sid"], &["president", "password"]),
        (Concept::Secret, &["Authorization", "X-Auth", "_wpnonce", "pw", "apiKey"], &["author", "page"]),
        (Concept::Confidential, &["client_secret", "Passwort"], &["passengers", "keywords"]),
        (
            Concept::LoginRefusal,
            &["invalid_grant", "Account locked", "Ungültige Daten"],
            &["You must read this"],
        ),
        (
            Concept::Complaint,
            &["Ungültige Daten", "Name required."],
            &["a.invalid", "ValueError", "Topic locked"],
        ),
        (
            Concept::ErrorMessage,
            &["Erreur : non", "! There were 3 errors"],
            &["Error codes", "There were no errors"],
        ),
        (Concept::DenialPage, &["Forbidden", "Page not found | Shop"], &["Forbidden fruit"]),
    ];
    for (concept, found, not_found) in cases {
        for text in found {
            assert!(concept.is_in(text), "{concept:?} is in {text}");
        }
        for text in not_found {
            assert!(!concept.is_in(text), "{concept:?} is not in {text}");
        }
    }
}

#[test]
fn names_are_split_into_words() {
    let words = Words::new("billingAddress[zip2]%20%C3%89tage");
    assert_eq!(words.as_str(), "billing address zip2 étage");
    assert_eq!(words.without_digits().as_str(), "billing address zip étage");
}

proptest! {
    #![proptest_config(crate::seeded(64))]

    #[test]
    fn a_phrase_is_found_whatever_surrounds_it(before in "\\PC{0,20}", after in "\\PC{0,20}") {
        let text = format!("{before}/Log_out/{after}");
        prop_assert!(Concept::SignOut.is_in(&text));
        prop_assert!(!Words::new(&text).padded().contains("  "));
    }
}

#[test]
fn every_language_covers_safety_and_verdicts() {
    use Concept::*;
    let needed = [
        SignOut,
        SignIn,
        CurrentPassword,
        NewPassword,
        Deletion,
        AccountLoss,
        OwnAccountDeletion,
        Own,
        Confirmation,
        Account,
        Rights,
        Password,
        Refusal,
        Complaint,
        Required,
        NoError,
        ErrorMessage,
        Success,
        Reservation,
        Characters,
        AtLeast,
        AtMost,
        MoreThan,
        LessThan,
        OneTimeCode,
        Maintenance,
        Example,
        TemplateHelp,
    ];
    assert!(LANGUAGES.len() >= 15);
    for (code, text) in LANGUAGES {
        let language: super::concept::Language = toml::from_str(text).unwrap();
        assert_eq!(needed.iter().find(|concept| !language.contains_key(concept)), None, "{code}");
    }
}

#[test]
fn other_languages_are_read_and_their_lookalikes_are_not() {
    for (concept, found, not_found) in [
        (
            Concept::SignOut,
            "ÇIKIŞ YAP|Odhlásit se|Log ud|Вийти|サインアウト",
            "Çıkış tarihi|Catalog udo|Blog av Ola",
        ),
        (
            Concept::OwnAccountDeletion,
            "Account löschen|Удалить учётную запись|Hesabımı sil|退会する|Usuń moje konto",
            "Profilbild löschen|Supprimer le compte rendu|Eliminar cuenta bancaria",
        ),
        (
            Concept::Complaint,
            "Ce n’est pas un jour|Nimi on liian pitkä|名称不能为空",
            "An impossible dream|He fell",
        ),
        (
            Concept::OneTimeCode,
            "Bestätigungscode|Code de vérification|Одноразовый код|認証コードを入力",
            "Gutscheincode|Code postal|Код города",
        ),
        (Concept::Maintenance, "maintenanceMode|Wartungsmodus", "maintenance-requests|Wartungsplan"),
        (Concept::Success, "Zmiany zapisano|保存しました", "Rellene todo correctamente|保存"),
        (Concept::Confidential, "Parola|Senha", "Parola chiave"),
    ] {
        for text in found.split('|') {
            assert!(concept.is_in(text), "{concept:?} is in {text}");
        }
        for text in not_found.split('|') {
            assert!(!concept.is_in(text), "{concept:?} is not in {text}");
        }
    }
}
