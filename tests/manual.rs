//! The manual's SQL runs and gives what it says, and its links lead somewhere.

use std::fs;
use std::path::PathBuf;

use crate::support::{Db, files_in, skipped};

/// What a page takes its reader's database to have already: an extension, and the rest as SQL.
const ASSUMED: [(&str, &str, &str); 4] = [
    (
        "operations.md",
        "nirtree",
        "CREATE TABLE stops AS SELECT point(n % 100, n / 100) AS p FROM generate_series(1, 10000) n;
         CREATE INDEX stops_p_idx ON stops USING nirtree (p)",
    ),
    (
        "postgis.md",
        "postgis",
        "CREATE TABLE roads AS
             SELECT 'road ' || n AS name, ST_MakeLine(start, ST_Translate(start, 300, 200)) AS geom
             FROM generate_series(1, 10000) n,
                 ST_Point(130000 + n % 100 * 500, 440000 + n / 100 * 500, 28992) start;
         CREATE INDEX roads_geom_gist ON roads USING gist (geom); ANALYZE roads",
    ),
    (
        "switching-from-gist.md",
        "postgis",
        "CREATE TABLE wells AS SELECT n AS id, ST_Point(n % 200, n / 200, 28992)::geometry(Point, 28992) AS geom
             FROM generate_series(0, 39999) n;
         CREATE INDEX wells_geom_idx ON wells USING gist (geom); ANALYZE wells",
    ),
    (
        "tools.md",
        "postgis",
        "CREATE TABLE roads AS SELECT 'SRID=4326;LINESTRING(5 52, 5.1 52.5)'::geometry AS geom",
    ),
];

fn pages() -> Vec<PathBuf> {
    [files_in("", "md"), files_in("docs", "md")].concat()
}

/// The lines of a page's `sql` blocks. Panics at SQL in a block of another kind, which would not run.
fn sql_lines(text: &str) -> Vec<&str> {
    const COMMANDS: [&str; 9] =
        ["ALTER", "CREATE", "DELETE", "DROP", "EXPLAIN", "INSERT", "SELECT", "SET", "UPDATE"];
    let mut lines = Vec::new();
    for block in text.split("```").skip(1).step_by(2) {
        let (language, code) = block.split_once('\n').expect("a fence ends its line");
        if language == "sql" {
            lines.extend(code.lines());
        } else {
            let mut first_words = code.lines().filter_map(|line| line.split_whitespace().next());
            let is_sql = first_words.any(|word| COMMANDS.contains(&word));
            assert!(!is_sql && !language.contains("sql"), "mark this block as `sql`: {block}");
        }
    }
    lines
}

/// Whether a statement creates an extension that the server lacks, or our companion to one, or needs
/// vector tiles from a PostGIS that was built without them.
fn is_unavailable(db: &mut Db, statement: &str) -> bool {
    if statement.contains("ST_AsMVT") && db.value("SELECT postgis_libprotobuf_version() IS NULL") {
        skipped("vector tiles, since this PostGIS lacks protobuf-c");
        return true;
    }
    statement.strip_prefix("CREATE EXTENSION ").is_some_and(|rest| {
        db.lacks(rest.trim_start_matches("nirtree_").split([' ', ';']).next().unwrap())
    })
}

/// Runs a page's SQL in a new database, as far as the server has its extensions. A statement's
/// comment may end in `gives ROW; ROW` or `gives no rows`, and a plan must search an index.
/// `\gexec` works as in psql.
fn run_page(page: &str, lines: &[&str]) {
    let mut db = Db::new();
    if let Some((_, extension, setup)) = ASSUMED.iter().find(|(name, ..)| *name == page) {
        if db.lacks(extension) {
            return;
        }
        db.execute(&format!("CREATE EXTENSION IF NOT EXISTS {extension}; {setup}"));
    }
    if lines.contains(&"CREATE EXTENSION nirtree;") {
        db.execute("DROP EXTENSION nirtree");
    }
    let (mut statement, mut checks) = (String::new(), 0);
    for line in lines {
        let (code, comment) = line.split_once("-- ").unwrap_or((line, ""));
        statement = format!("{statement}\n{code}").trim().to_owned();
        if let Some(query) = statement.strip_suffix("\\gexec") {
            let listed = db.rows(query);
            assert!(listed.iter().any(|row| row != "NULL"), "nothing to run: {query}");
            listed.iter().filter(|row| *row != "NULL").for_each(|row| db.execute(row));
            statement.clear();
        }
        if !statement.ends_with(';') {
            continue;
        }
        if is_unavailable(&mut db, &statement) {
            return;
        }
        let rows = db.rows(&statement);
        let result = if rows.is_empty() { "no rows".to_owned() } else { rows.join("; ") };
        if let Some((_, expected)) = comment.split_once("gives ") {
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
fn the_sql_of_every_page_runs() {
    let mut ran = Vec::new();
    for path in pages() {
        let page = path.file_name().unwrap().to_str().unwrap();
        println!("{page}");
        let text = fs::read_to_string(&path).unwrap();
        let lines = sql_lines(&text);
        if !lines.is_empty() {
            run_page(page, &lines);
            ran.push(page.to_owned());
        }
    }
    for (page, ..) in ASSUMED {
        assert!(ran.iter().any(|name| name == page), "{page} has no SQL");
    }
}

#[test]
#[should_panic(expected = "mark this block as `sql`")]
fn sql_in_a_block_of_another_kind_is_noticed() {
    sql_lines("Text\n\n```\nSELECT 1;\n```\n");
}

#[test]
fn links_lead_to_files_and_headings() {
    let anchor = |heading: &str| -> String {
        let words = heading.trim_start_matches('#').trim().to_lowercase().replace(' ', "-");
        words.chars().filter(|&c| c.is_alphanumeric() || "-_".contains(c)).collect()
    };
    for page in pages() {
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
