//! `amvalidate`: whether an operator class is fit for our methods.

use pgrx::pg_sys::{self, FormData_pg_amop, Oid};
use pgrx::{PgSqlErrorCode, ereport};

use crate::pg::{SUPPORT_FUNCTION, catalog};

/// Reports each problem as an `INFO` message, and says whether there was none.
pub fn validate(class: Oid) -> bool {
    let class = catalog::class_row(class);
    let name = catalog::text_of(&class.opcname);
    let problems = problems(class.opcfamily, class.opcintype);
    for problem in &problems {
        let message = format!("operator class \"{name}\" {problem}");
        ereport!(INFO, PgSqlErrorCode::ERRCODE_INVALID_OBJECT_DEFINITION, message);
    }
    problems.is_empty()
}

fn problems(family: Oid, input: Oid) -> Vec<String> {
    let mut problems = Vec::new();
    let operators = catalog::family_operators(family);
    match catalog::family_function(family, input, SUPPORT_FUNCTION).map(catalog::function) {
        None => problems.push(format!("lacks support function {SUPPORT_FUNCTION}")),
        Some(support) if (support.result, support.argument_count) != (pg_sys::INTERNALOID, 1) => {
            problems
                .push(format!("has support function {SUPPORT_FUNCTION} with the wrong signature"));
        }
        Some(_) => {}
    }
    for operator in &operators {
        let orders = operator.amoppurpose as u8 == pg_sys::AMOP_ORDER;
        let result = if orders { pg_sys::FLOAT8OID } else { pg_sys::BOOLOID };
        if catalog::operator_row(operator.amopopr).oprresult != result {
            problems
                .push(format!("has operator {} with the wrong result type", operator.amopstrategy));
        }
    }
    for (index, operator) in operators.iter().enumerate() {
        let role = |operator: &FormData_pg_amop| (operator.amoplefttype, operator.amopstrategy);
        if operators[..index].iter().any(|other| role(other) == role(operator)) {
            problems.push(format!("has more than one operator {}", operator.amopstrategy));
        }
    }
    if !operators.iter().any(|operator| operator.amoplefttype == input) {
        problems.push("has no operator".to_owned());
    }
    problems
}
