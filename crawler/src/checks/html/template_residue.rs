//! Template syntax that reached the visitor.

use std::sync::LazyLock;

use ego_tree::NodeRef;
use regex::Regex;
use scraper::node::Element;
use scraper::{ElementRef, Node};
use stumble_report::{Excerpt, Severity, compiled};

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

/// Words of a sentence that explains the syntax.
static EXPLAINS: LazyLock<Regex> = LazyLock::new(|| {
    let words = "syntax|expressions?|placeholders?|variables?|templates?|templating|interpolat[a-z]+|literal(ly)?|\
        substitut[a-z]+|(en|dis)able|scripting|delimiters?|replaced (by|with)|for example|such as|e\\.g";
    Regex::new(&format!(r"(?i-u)\b({words})\b")).expect("a valid pattern")
});

/// Parts of the names of a field's help, as in Django, Bootstrap and Simple Form.
const HELP_NAMES: [&str; 7] = ["help", "helptext", "hint", "description", "info", "tooltip", "instructions"];

/// Words in the title of a page that does.
static MANUAL: LazyLock<Regex> = LazyLock::new(|| {
    Regex::new(r"(?i-u)\b(syntax|expressions?|placeholders|templates|templating|template language)\b")
        .expect("a valid pattern")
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
    let faults =
        texts.filter(|(node, text)| RESIDUE.is_match(text) && is_prose(*node)).flat_map(|(node, text)| {
            let is_explained = is_explained(node) || is_field_help(node) || is_setting(node);
            RESIDUE.find_iter(text).filter_map(move |found| {
                let residue = found.as_str();
                if is_explained
                    || is_typed(text, found.range())
                    || (residue.starts_with("{{") && has_client_templates)
                {
                    return None;
                }
                Some(fault(observation, document, residue))
            })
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

/// Whether a text is shown, and not as a sample of code.
fn is_prose(text: NodeRef<'_, Node>) -> bool {
    !text.ancestors().filter_map(|node| node.value().as_element()).any(|element| {
        let style = element.attr("style").unwrap_or_default().replace(' ', "");
        is_sample(element)
            || matches!(element.name(), "script" | "style" | "template" | "noscript" | "textarea" | "math")
            || ["hidden", "contenteditable", "v-pre"].iter().any(|name| element.attr(name).is_some())
            || style.contains("display:none")
            || element.classes().any(|class| matches!(class, "hidden" | "d-none" | "template"))
    })
}

fn is_sample(element: &Element) -> bool {
    let mut parts = element.classes().flat_map(|class| class.split(['-', '_']));
    matches!(element.name(), "code" | "pre" | "kbd" | "samp" | "tt" | "var" | "xmp")
        || parts.any(|part| matches!(part, "diff" | "hljs" | "literal" | "sourceCode" | "syntax"))
        || element.classes().any(|class| class == "code")
}

/// Whether the words around a text speak of templates.
fn is_explained(text: NodeRef<'_, Node>) -> bool {
    let is_inline = |node: &NodeRef<'_, Node>| {
        let name = node.value().as_element().map(Element::name);
        matches!(name, Some("a" | "b" | "em" | "i" | "q" | "span" | "strong"))
    };
    let Some(block) = text.ancestors().find(|node| !is_inline(node)) else { return false };
    let mut words = block.children().take(50).filter_map(|node| node.value().as_text());
    let explains = |words: &str| EXPLAINS.is_match(&RESIDUE.replace_all(words, ""));
    // A list of placeholders follows the line that announces it.
    let list = block
        .ancestors()
        .take(1)
        .filter(|it| it.value().as_element().is_some_and(|it| matches!(it.name(), "ul" | "dl")));
    let mut lead =
        list.filter_map(|list| list.prev_siblings().find_map(ElementRef::wrap)).flat_map(|it| it.text());
    words.any(|words| explains(words)) || lead.any(explains)
}

/// Whether a text is the help beside a form's field, in whatever language.
fn is_field_help(text: NodeRef<'_, Node>) -> bool {
    let around = || text.ancestors().filter_map(|node| node.value().as_element());
    let is_help = |element: &Element| {
        let names = element.classes().chain(element.id());
        element.name() == "small"
            || element.classes().any(|class| class == "form-text")
            || names.flat_map(|name| name.split(['-', '_'])).any(|part| HELP_NAMES.contains(&part))
    };
    around().any(|element| element.name() == "form")
        && around().take_while(|it| it.name() != "form").any(is_help)
}

/// Whether a text is the value in a table of settings, whose key stands in the cell before.
fn is_setting(text: NodeRef<'_, Node>) -> bool {
    let cell =
        text.parent().filter(|it| it.value().as_element().is_some_and(|it| matches!(it.name(), "td" | "dd")));
    let key = cell.and_then(|cell| cell.prev_siblings().find_map(ElementRef::wrap));
    key.is_some_and(|key| {
        compiled!(r"^\s*[A-Za-z][A-Za-z0-9.]*(_[A-Za-z0-9.]+)+\s*$").is_match(&key.text().collect::<String>())
    })
}

fn is_manual(document: &Document) -> bool {
    let headings = document.html.tree.nodes().filter(|node| {
        node.value().as_element().is_some_and(|element| matches!(element.name(), "title" | "h1" | "th"))
    });
    let mut texts = headings.flat_map(|node| node.descendants()).filter_map(|node| node.value().as_text());
    texts.any(|text| MANUAL.is_match(&RESIDUE.replace_all(text, "")))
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
}
