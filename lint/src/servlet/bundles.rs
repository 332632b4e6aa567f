//! Message bundles: a `.properties` file and its translations.

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;

use stumble_report::Severity;

use super::Application;
use crate::definitions::{Definitions, Seen};
use crate::source::Source;
use crate::syntax::{compiled, properties};
use crate::wiring::{Fault, Wiring};
use crate::word::Word;
use crate::{checks, path};

#[derive(Debug, Default)]
pub struct Bundle {
    name: String,
    /// The entries of each locale. The default one is empty.
    locales: BTreeMap<String, HashMap<String, String>>,
}

/// The bundles in which a key is looked up.
#[derive(Debug)]
pub struct Messages {
    bundles: Vec<Bundle>,
    keys: Arc<Definitions>,
}

impl Bundle {
    /// The bundle with a name such as `shop.Messages`, if any of its files is there.
    pub fn named(application: &Application<'_>, name: &str) -> Option<Self> {
        let name = name.replace('.', "/");
        Self::all(application, |stem| path::ends_with(stem, &name)).into_iter().reduce(|mut merged, other| {
            for (locale, entries) in other.locales {
                merged.locales.entry(locale).or_default().extend(entries);
            }
            merged
        })
    }

    /// The bundles whose paths, without locale and extension, are `wanted`.
    pub fn all(application: &Application<'_>, wanted: impl Fn(&str) -> bool) -> Vec<Self> {
        let mut bundles = BTreeMap::<&str, Self>::new();
        for source in application.class_path.iter().filter(|source| source.has_extension(&["properties"])) {
            let whole = path::without_extension(&source.path);
            let suffix = compiled!(r"_[a-z]{2}(_[A-Za-z0-9]+)*$").find(whole);
            let splits = suffix
                .map(|suffix| (&whole[..suffix.start()], &suffix.as_str()[1..]))
                .into_iter()
                .chain([(whole, "")]);
            if let Some((stem, locale)) = splits.into_iter().find(|(stem, _)| wanted(stem)) {
                let bundle = bundles
                    .entry(stem)
                    .or_insert_with(|| Self { name: path::name(stem).to_owned(), ..Self::default() });
                bundle.locales.insert(locale.to_owned(), properties::parse(source.text()));
            }
        }
        bundles.into_values().collect()
    }

    fn has(&self, locale: &str, key: &str) -> bool {
        self.locales.get(locale).is_some_and(|entries| entries.contains_key(key))
    }

    /// The translations that lack a key. A region's file need only hold what differs from its language's.
    fn lacking(&self, key: &str) -> Vec<String> {
        let is_translation = |locale: &&String| match locale.split_once('_') {
            Some((language, _)) => language != "en" && !self.locales.contains_key(language),
            None => !locale.is_empty() && (*locale != "en" || !self.locales.contains_key("")),
        };
        let lacking = self.locales.keys().filter(is_translation).filter(|locale| !self.has(locale, key));
        lacking.map(|locale| format!("{}_{locale}.properties", self.name)).collect()
    }
}

impl Messages {
    pub fn new(bundles: Vec<Bundle>, seen: Seen) -> Self {
        let keys = bundles.iter().flat_map(|bundle| bundle.locales.values()).flat_map(HashMap::keys);
        let home = match &bundles[..] {
            [bundle] => format!("in {}.properties", bundle.name),
            _ => "in any bundle".to_owned(),
        };
        Self {
            keys: Definitions::new(&checks::MISSING_MESSAGE, "message", keys).at(home).seen(seen),
            bundles,
        }
    }

    pub fn has(&self, key: &str) -> bool {
        self.keys.has(key)
    }

    pub fn refer(&self, source: &Arc<Source>, key: &Word, wiring: &Wiring) {
        wiring.refer(source, key, &self.keys);
        let name = &key.text;
        let homes = self
            .bundles
            .iter()
            .filter(|bundle| bundle.locales.values().any(|entries| entries.contains_key(name)));
        let Some(bundle) = homes.min_by_key(|bundle| (!bundle.has("", name), bundle.lacking(name).len()))
        else {
            return;
        };
        let (mut lacking, has_default) = (bundle.lacking(name), bundle.has("", name));
        if !has_default && bundle.locales.contains_key("") {
            lacking.insert(0, format!("{}.properties", bundle.name));
        }
        if !lacking.is_empty() {
            let message = format!("there is no message {name:?} in {}", lacking.join(", "));
            let severity =
                if has_default || self.keys.seen != Seen::All { Severity::Warning } else { Severity::Error };
            let fault = Fault::new(&checks::MISSING_MESSAGE, source, &key.span, message);
            wiring.report(Fault { severity, key: format!("{severity} translation {name}"), ..fault });
        }
    }
}
