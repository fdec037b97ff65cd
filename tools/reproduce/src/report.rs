//! Markdown on the standard output.

use std::fmt::Display;

/// Prints a row of a table.
pub fn row(cells: impl IntoIterator<Item = impl Display>) {
    let cells: Vec<String> = cells.into_iter().map(|cell| cell.to_string()).collect();
    println!("| {} |", cells.join(" | "));
}

/// Starts a table.
pub fn header(titles: &[impl Display]) {
    row(titles);
    row(titles.iter().map(|_| "---"));
}

/// Prints the verdict on each of a paper's claims.
pub fn verdicts(claims: &[(bool, &str)]) {
    println!();
    for (holds, claim) in claims {
        println!("- {}: {claim}.", if *holds { "Holds" } else { "Does not hold" });
    }
}

/// Three significant digits, or all those before the point.
pub fn figure(value: f64) -> String {
    let decimals = [99.95, 9.995].iter().take_while(|&&limit| value < limit).count();
    format!("{value:.decimals$}")
}

/// Our figure, with the published one in brackets.
pub fn beside(ours: f64, published: f64) -> String {
    format!("{} ({})", figure(ours), figure(published))
}
