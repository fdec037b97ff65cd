//! The manual's SQL runs and gives what it says, and its links lead somewhere.

use std::fs;

use crate::support::{Db, checkout, files_in};

/// Runs a page's `sql` blocks in a new database. A statement may end in `-- gives ROW; ROW`, and
/// a plan must search an index.
fn run_page(page: &str) {
    let text = fs::read_to_string(checkout().join(page)).unwrap();
    let blocks = text.split("```sql\n").skip(1).map(|rest| rest.split("```").next().unwrap());
    let mut db = Db::new();
    if text.contains("```sql\nCREATE EXTENSION nirtree;") {
        db.execute("DROP EXTENSION nirtree");
    }
    let (mut statement, mut checks) = (String::new(), 0);
    for line in blocks.flat_map(str::lines) {
        let (code, comment) = line.split_once("-- ").unwrap_or((line, ""));
        statement = format!("{statement}\n{code}").trim().to_owned();
        if !statement.ends_with(';') {
            continue;
        }
        let result = db.rows(&statement).join("; ");
        if let Some(expected) = comment.strip_prefix("gives ") {
            assert_eq!(result, expected, "{statement}");
            checks += 1;
        } else if statement.starts_with("EXPLAIN") {
            assert!(result.contains("Index Cond:") || result.contains("Order By:"), "{result}");
            checks += 1;
        }
        statement.clear();
    }
    assert_eq!(statement, "", "a statement has no end");
    assert!(checks > 0, "{page} shows no result");
}

#[test]
fn the_readme_runs() {
    run_page("README.md");
}

#[test]
fn the_reference_runs() {
    run_page("docs/reference.md");
}

#[test]
fn the_guides_run() {
    run_page("docs/choosing.md");
    run_page("docs/scaling.md");
}

#[test]
fn links_lead_to_files_and_headings() {
    let anchor = |heading: &str| -> String {
        let words = heading.trim_start_matches('#').trim().to_lowercase().replace(' ', "-");
        words.chars().filter(|&c| c.is_alphanumeric() || "-_".contains(c)).collect()
    };
    for page in files_in("docs", "md").into_iter().chain(files_in("", "md")) {
        let text = fs::read_to_string(&page).unwrap();
        let links = text.split("](").skip(1).map(|rest| rest.split(')').next().unwrap());
        for link in links.filter(|link| !link.contains("://")) {
            let (file, section) = link.split_once('#').unwrap_or((link, ""));
            let target = if file.is_empty() { page.clone() } else { page.with_file_name(file) };
            let has_section = || {
                let text = fs::read_to_string(&target).unwrap();
                text.lines().any(|line| line.starts_with('#') && anchor(line) == section)
            };
            assert!(target.exists() && (section.is_empty() || has_section()), "{page:?}: {link}");
        }
    }
}
