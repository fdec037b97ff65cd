//! The query that is being planned, and its expressions.

use std::marker::PhantomData;

use pgrx::pg_sys::{self, Datum, InvalidOid, List, Node, NodeTag, Oid, PlannerInfo};

use super::list::{cells, list_of, members};
use crate::pg::{FromDatum, Layout, Value, catalog};

/// The planner's state for one query: its `root`.
#[derive(Clone, Copy)]
pub struct Planner<'a>(pub(super) *mut PlannerInfo, PhantomData<&'a PlannerInfo>);

/// An expression of that query.
#[derive(Clone, Copy)]
pub struct Expr<'a>(pub(super) *mut Node, PhantomData<&'a Node>);

/// `left operator right`.
#[derive(Clone, Copy)]
pub struct OperatorCall<'a> {
    pub operator: Oid,
    pub operands: [Expr<'a>; 2],
}

/// What an expression is known to be while planning.
#[derive(Clone, Copy)]
pub struct Constant<'a> {
    pub type_oid: Oid,
    /// `None` is NULL.
    pub value: Option<Value<'a>>,
}

/// The list of operands that an operator's estimator gets, if they are two.
pub struct Operands<'a>(pub Option<[Expr<'a>; 2]>);

impl FromDatum for Operands<'_> {
    unsafe fn from_datum(datum: Datum) -> Self {
        // SAFETY: the datum is a list of the query's expressions.
        Self(unsafe { Expr::all_of(datum.cast_mut_ptr()) })
    }
}

impl FromDatum for Planner<'_> {
    unsafe fn from_datum(datum: Datum) -> Self {
        // SAFETY: the datum is the planner's state.
        unsafe { Self::new(datum.cast_mut_ptr()) }
    }
}

impl<'a> Planner<'a> {
    /// # Safety
    /// `root` is planning a query for all of `'a`.
    pub unsafe fn new(root: *mut PlannerInfo) -> Self {
        Self(root, PhantomData)
    }

    pub(in crate::pg) fn raw(self) -> *mut PlannerInfo {
        self.0
    }

    /// Whether the query reads one table, and wants its rows in no order.
    pub fn is_plain_scan(self) -> bool {
        // SAFETY: it lasts as long as the planning. Its array of relations starts at 1.
        unsafe { (*self.0).simple_rel_array_size == 2 && (*self.0).query_pathkeys.is_null() }
    }

    /// `ROW(fields)`, as a value of a composite type that has just such fields.
    pub fn row(self, type_oid: Oid, fields: &[Expr<'a>]) -> Expr<'a> {
        // SAFETY: the node is complete. The executor checks its fields against the type.
        unsafe {
            let mut row = pgrx::PgBox::<pg_sys::RowExpr>::alloc_node(NodeTag::T_RowExpr);
            (row.args, row.row_typeid) = (list_of(fields.iter().map(|field| field.0)), type_oid);
            (row.row_format, row.location) = (pg_sys::CoercionForm::COERCE_IMPLICIT_CAST, -1);
            Expr::new(row.into_pg().cast())
        }
    }

    /// The value that an expression is likely to have, if that is known while planning.
    pub fn constant(self, mut expr: Expr<'a>) -> Option<Constant<'a>> {
        if !expr.is(NodeTag::T_Const) {
            // SAFETY: the expression is of this query. The result lies in the planner's memory.
            expr = unsafe { Expr::new(pg_sys::estimate_expression_value(self.0, expr.0)) };
        }
        // SAFETY: the tag tells the node's type. A constant that is not NULL is laid out as it says.
        expr.is(NodeTag::T_Const).then(|| unsafe {
            let node = &*expr.0.cast::<pg_sys::Const>();
            let layout = Layout::new(node.constlen as i16, node.constbyval);
            let value = (!node.constisnull).then(|| Value::new(node.constvalue, layout));
            Constant { type_oid: node.consttype, value }
        })
    }

    /// A call of a function that needs no collation, worked out now if its arguments are constants.
    pub fn function_call(self, function: Oid, arguments: &[Expr<'a>]) -> Expr<'a> {
        let (result, arguments) =
            (catalog::function(function).result, list_of(arguments.iter().map(|it| it.0)));
        let form = pg_sys::CoercionForm::COERCE_EXPLICIT_CALL;
        // SAFETY: the arguments are of this query, and the node gets the type that its function declares.
        unsafe {
            let call =
                pg_sys::makeFuncExpr(function, result, arguments, InvalidOid, InvalidOid, form);
            Expr::new(pg_sys::eval_const_expressions(self.0, call.cast()))
        }
    }

    /// How many pages it takes to fetch so many rows from among `pages`, when an index of
    /// `index_pages` competes for the cache.
    pub fn pages_fetched(self, rows: f64, pages: u32, index_pages: u32) -> f64 {
        // SAFETY: it only reads the sizes of the query's tables.
        unsafe { pg_sys::index_pages_fetched(rows, pages, index_pages.into(), self.0) }
    }
}

impl<'a> Expr<'a> {
    /// # Safety
    /// `node` is an expression that lasts for `'a`.
    pub(super) unsafe fn new(node: *mut Node) -> Self {
        Self(node, PhantomData)
    }

    /// The members of a list, if there are `N`.
    ///
    /// # Safety
    /// `list` is a list of expressions that last for `'a`.
    pub(super) unsafe fn all_of<const N: usize>(list: *mut List) -> Option<[Self; N]> {
        // SAFETY: the cells of such a list hold pointers to expressions.
        unsafe {
            Some(
                <&[_; N]>::try_from(cells(list)).ok()?.map(|cell| Self::new(cell.ptr_value.cast())),
            )
        }
    }

    pub(in crate::pg) fn raw(self) -> *mut Node {
        self.0
    }

    /// Its arms, if it is an `OR`.
    pub fn as_disjunction(self) -> Option<impl Iterator<Item = Self>> {
        // SAFETY: the tag tells the node's type, whose arguments are expressions.
        unsafe {
            let node = self.is(NodeTag::T_BoolExpr).then(|| &*self.0.cast::<pg_sys::BoolExpr>())?;
            let arms = members::<Node>(node.args).map(|arm| Self::new(arm));
            (node.boolop == pg_sys::BoolExprType::OR_EXPR).then_some(arms)
        }
    }

    fn is(self, tag: NodeTag) -> bool {
        // SAFETY: every node starts with its tag.
        unsafe { (*self.0).type_ == tag }
    }

    /// The type of its result.
    pub fn type_oid(self) -> Oid {
        // SAFETY: the node is an expression.
        unsafe { pg_sys::exprType(self.0) }
    }

    /// Whether it is `value operator ANY (array)`, or the same with `ALL`.
    pub fn is_array_comparison(self) -> bool {
        self.is(NodeTag::T_ScalarArrayOpExpr)
    }

    /// Its parts, if it is a call of a binary operator.
    pub fn as_operator_call(self) -> Option<OperatorCall<'a>> {
        // SAFETY: the tag tells the node's type, whose arguments are expressions.
        unsafe {
            let call = self.is(NodeTag::T_OpExpr).then(|| &*self.0.cast::<pg_sys::OpExpr>())?;
            Some(OperatorCall { operator: call.opno, operands: Self::all_of(call.args)? })
        }
    }

    /// Its function and arguments, if it is a call with `N` of them.
    pub fn as_function_call<const N: usize>(self) -> Option<(Oid, [Self; N])> {
        let (function, arguments) = self.as_any_function_call()?;
        Some((function, arguments.try_into().ok()?))
    }

    /// Its function and arguments, if it is a call.
    pub fn as_any_function_call(self) -> Option<(Oid, Vec<Self>)> {
        // SAFETY: the tag tells the node's type, whose arguments are expressions.
        unsafe {
            let call = self.is(NodeTag::T_FuncExpr).then(|| &*self.0.cast::<pg_sys::FuncExpr>())?;
            Some((call.funcid, members(call.args).map(|it| Self::new(it)).collect()))
        }
    }
}

impl<'a> OperatorCall<'a> {
    /// A new node for it. The operator gives a boolean, and needs no collation.
    pub(super) fn to_condition(self) -> Expr<'a> {
        let ([left, right], none) = (self.operands.map(|operand| operand.0.cast()), InvalidOid);
        // SAFETY: the operands are expressions, and the new node lies in the planner's memory.
        unsafe {
            let call = pg_sys::make_opclause(
                self.operator,
                pg_sys::BOOLOID,
                false,
                left,
                right,
                none,
                none,
            );
            Expr::new(call.cast())
        }
    }
}
