//! Template syntax that reached the visitor.

mod context;

use std::sync::LazyLock;

use regex::Regex;
use stumble_report::{Excerpt, Severity};

use self::context::{is_explained, is_field_help, is_manual, is_prose, is_setting};
use super::diagnosis::{fold, is_typed};
use super::{authored, distinct};
use crate::checks::{About, Definition, Evidence, Family, Fault, Observation};
use crate::page::Document;

pub static CHECK: Definition = Definition {
    about: About {
        name: "html/template-residue",
        severity: Severity::Error,
        explanation: r"The visible text holds a placeholder that was never filled in.

Visitors read `{{ name }}`, `${name}`, `#{name}`, `<%= name %>`, `{% if %}`, `???key???`, `[object Object]`
or `translation missing:` where a value or a message should be.

Code samples, text areas, hidden elements and templates that a script fills in are left out. So are prose
that explains such syntax, the help beside a form's field, the values in a table of settings, and text that Stumble typed.

A warning: a placeholder in a label, between quotes, inside a URL, in a few rows of a long table, or on a page of
documentation. Several in one piece of text are one finding.

Bad:

```html
<h1>Welcome back, {{ user.name }}</h1>
```

Good:

```html
<h1>Welcome back, Ann</h1>
```
",
    },
    family: Family::Html,
    evidence: Evidence::Content,
    judge: Some(run),
};

/// Placeholders hold a name or a path, perhaps with a call or filters. Formulas and wiki links do not.
static RESIDUE: LazyLock<Regex> = LazyLock::new(|| {
    let value = r"[$@.]?[A-Za-z_][A-Za-z0-9_]*(?:(?:\.|->|\?\.)[A-Za-z0-9_]+|\[[^\]\n]*\]|\([^)\n]*\))*";
    let kinds = [
        &format!(r"\{{\{{ *{value} *(?:\| *[a-z_][^{{}}\n]*)?\}}\}}"),
        &format!(r"[$#]\{{ *{value} *\}}"),
        r"<%[=-]? *[@$A-Za-z_][^%\n]*%>",
        r"\{%-? *[a-z_]+(?: [^%\n]*)?%\}",
        r"\?\?\?[A-Za-z_][A-Za-z0-9_.-]*\?\?\?",
        r"\?\?[A-Za-z_][A-Za-z0-9_.-]*_[a-z]{2}(?:_[A-Z]{2})?\?\?",
        r"\[object (?:Object|Promise)\]",
        r"[Tt]ranslation missing: [A-Za-z_-]+\.[A-Za-z0-9_.]+",
        r#"\[missing "[A-Za-z0-9_.-]+" translation\]"#,
    ];
    Regex::new(&kinds.join("|")).expect("a valid pattern")
});

/// Libraries that fill in a page's own text.
static CLIENT_LIBRARY: LazyLock<Regex> = LazyLock::new(|| {
    Regex::new(r"(?i-u)\b(vue|angular|alpine|alpinejs|handlebars|mustache|polymer|createApp)\b")
        .expect("a valid pattern")
});

fn run(observation: &Observation<'_>) -> Vec<Fault> {
    let Some(document) = authored(observation) else { return Vec::new() };
    let page = &document.page;
    if !(RESIDUE.is_match(&page.text) || RESIDUE.is_match(&page.title)) || is_manual(document) {
        return Vec::new();
    }
    let has_client_templates = has_client_templates(document);
    let texts =
        document.html.tree.root().descendants().filter_map(|node| Some((node, &**node.value().as_text()?)));
    let (is_documented, mut doubts) = (context::documents_syntax(document), context::Doubts::default());
    let texts = texts.filter(|(node, text)| RESIDUE.is_match(text) && is_prose(*node));
    let faults = texts.filter_map(|(node, text)| {
        if is_explained(node) || is_field_help(node) || is_setting(node) {
            return None;
        }
        // One text that was not filled in is one cause, however many placeholders it has.
        let found = RESIDUE.find_iter(text).find(|found| {
            !(is_typed(text, found.range())
                || observation.typed.is_in_example(found.as_str())
                || (found.as_str().starts_with("{{") && has_client_templates))
        })?;
        let is_placeholder = found.as_str().starts_with(['{', '$', '#', '<']);
        let may_be_meant = is_placeholder && (is_documented || doubts.is_like_example(node, text, found));
        let doubt = may_be_meant.then_some("unless it is an example");
        Some(fault(observation, document, found.as_str()).with_doubt(doubt))
    });
    distinct(faults)
}

fn fault(observation: &Observation<'_>, document: &Document, residue: &str) -> Fault {
    let source = &document.source;
    let start = source.find(residue);
    let mut key = fold(&residue.replace(' ', ""));
    // Unlike a placeholder's name, this text says nothing of where it comes from.
    if residue.starts_with("[object") {
        let diagnosis = observation.markup.diagnosis(document);
        key.extend(start.map(|at| diagnosis.key_at(at, observation.route)));
    }
    let excerpt = start.map(|at| Excerpt::at(source, at..at + residue.len()));
    let shown: String = residue.chars().take(80).collect();
    Fault { excerpt, ..Fault::new(key, format!("the page shows `{shown}` in place of a value")) }
}

fn has_client_templates(document: &Document) -> bool {
    document.html.tree.nodes().any(|node| {
        let Some(element) = node.value().as_element() else { return false };
        let code = node.children().filter_map(|child| child.value().as_text().map(|text| &**text));
        let is_directive = |name: &str| {
            ["v-", "ng-", "data-ng-", "x-data", ":", "@"].iter().any(|start| name.starts_with(start))
        };
        element.attrs().any(|(name, _)| is_directive(name))
            || (element.name() == "script"
                && code.chain(element.attr("src")).any(|text| CLIENT_LIBRARY.is_match(text)))
            || (element.id() == Some("app") && document.page.has_scripts)
    })
}

#[cfg(test)]
mod tests {
    use super::CHECK;
    use crate::checks::fixture::Fixture;

    #[test]
    fn finds_each_kind() {
        for residue in [
            "{{ user.name }}",
            "{{total|money}}",
            "${cart.items[0]}",
            "#{bean.name}",
            "<%= @name %>",
            "{% endif %}",
            "???shop.title???",
            "??shop.title_en_US??",
            "[object Object]",
            "translation missing: en.shop.title",
        ] {
            let expected = format!("the page shows `{residue}` in place of a value");
            assert_eq!(Fixture::page(&format!("<p>Hello {residue}!")).messages(&CHECK), [expected]);
        }
    }

    #[test]
    fn is_silent_where_it_is_meant() {
        for body in [
            "<code>{{ a }}</code><pre>${a}</pre><textarea>{{ a }}</textarea><template>{{ a }}</template>",
            "<div ng-app><p>{{ a }}</div>",
            "<script src=/vue.min.js></script><p>{{ a }}",
            "<p hidden>{{ a }}",
            "<p>Use the placeholder <b>{{ name }}</b> for the customer.",
            "<h1>Expression language</h1><p>${param.a}",
            "<p>${1 + 2} {{wiki:x.png}} What??? Really???",
            "<form><input name=a><div class=form-text>Mit {{ name }} grüßen Sie.</div></form>",
            "<p>Available variables:</p><ul><li>{{ name }}</ul>",
            "<p>zqabcde {{ a }}",
            "<p>${zqabcde}",
        ] {
            assert_eq!(Fixture::page(body).run(&CHECK), [], "{body}");
        }
    }

    #[test]
    fn a_setting_may_hold_a_template() {
        let row =
            |key| Fixture::page(&format!("<table><tr><td>{key}<td>Order ${{number}}</table>")).run(&CHECK);
        assert_eq!((row("mail_subject").len(), row("Subject").len()), (0, 1));
    }

    #[test]
    fn what_may_be_an_example_is_a_warning_in_any_language() {
        let table = |cell: &str, other: &str| {
            format!("<table><tr><td>{cell}{}</table>", format!("<tr><td>{other}").repeat(6))
        };
        for (body, is_doubtful) in [
            ("<label>Kichwa cha {{PAGE}}: <input></label>".into(), true),
            ("<p>Andika „{{ name }}“ hapa".into(), true),
            ("<p><a href=/a>api?text={{x}}&amp;a=1</a>".into(), true),
            ("<p>Andika {{ name }}<pre>{{ total }}</pre>".into(), true),
            (table("Kuhusu {{SITE}}", "Mwanzo"), true),
            (table("Bei {{ price }}", "Bei {{ price }}"), false),
            (table("{{ price }}", "Mwanzo"), false),
            ("<label>translation missing: sw.name <input></label>".into(), false),
            ("<p>Habari {{ first }} {{ last }}<pre>ls</pre>".into(), false),
        ] {
            assert_eq!(Fixture::page(&body).doubts(&CHECK), [is_doubtful], "{body}");
        }
        let greeting = |url| Fixture::page("<p>Habari {{ name }}").at(url).doubts(&CHECK);
        assert_eq!([greeting("/api?action=help"), greeting("/helpers")], [[true], [false]]);
        for body in
            ["<p>Der Platzhalter {{ name }} grüßt.", "<p>Например, ${name}", "<p>変数{{ name }}を使う"]
        {
            assert_eq!(Fixture::page(body).run(&CHECK), [], "{body}");
        }
    }
}
