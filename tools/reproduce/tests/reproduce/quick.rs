//! The program, at a 64th of the papers' sizes.

use std::process::{Command, Output};

use nirtree_reproduce::papers::EXPERIMENTS;

fn reproduce(arguments: &[&str]) -> Output {
    Command::new(env!("CARGO_BIN_EXE_reproduce")).args(arguments).output().unwrap()
}

/// Runs the experiments of one kind, each of which compares its trees' answers.
fn quick_report(kind: &str) -> String {
    let output = reproduce(&["--quick", kind]);
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    let report = String::from_utf8(output.stdout).unwrap();
    for experiment in EXPERIMENTS {
        assert_eq!(report.contains(experiment.title), experiment.kind == kind, "{report}");
    }
    assert!(!report.contains("NaN") && !report.contains("inf"), "{report}");
    report
}

#[test]
fn the_claims_that_do_not_depend_on_size_hold() {
    let report = quick_report("counts");
    for claim in [
        "the RR\\*-Tree reads the fewest leaves",
        "no two regions of a level overlap",
        "at least 99.8% of point searches follow one path",
        "under 1% of a point search's comparisons are pruned",
    ] {
        assert!(report.contains(&format!("- Holds: {claim}")), "{claim}:\n{report}");
    }
    // Only the count of leaves scales with the data, and only a lookup's cost is free of it.
    let uniform = report.lines().filter(|line| line.starts_with("| uni0")).take(3);
    let cells: Vec<&str> = uniform.flat_map(|line| line.split(" | ").skip(1).take(2)).collect();
    assert_eq!(cells.len(), 6, "{report}");
    for cell in cells {
        let (ours, published) = cell.trim_end_matches(')').split_once(" (").unwrap();
        let ratio = ours.parse::<f64>().unwrap() / published.parse::<f64>().unwrap();
        assert!((0.95..=1.05).contains(&ratio), "{cell}:\n{report}");
    }
}

#[test]
fn the_timed_trees_and_scans_agree_on_their_answers() {
    quick_report("times");
}

#[test]
fn an_unknown_experiment_is_refused_by_name() {
    let output = reproduce(&["table9"]);
    assert!(!output.status.success());
    assert!(String::from_utf8_lossy(&output.stderr).contains("no experiment called table9"));
}
