//! Tests of the extension against real servers, a module per topic. Run them with `make test`.

mod catalog;
mod clusters;
mod cost;
mod count;
mod exact;
mod examples;
mod life;
mod manual;
mod parallel;
mod planner;
mod postgis;
mod scaling;
mod search;
mod smoke;
mod support;
mod switch;
mod tools;
mod types;
mod upgrades;
