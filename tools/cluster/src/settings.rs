//! The contents of a cluster's `postgresql.conf`.

use std::path::Path;

/// Every cluster has a socket directory to itself, so all can use the same port number.
pub(crate) const PORT: u16 = 5432;

/// The superuser of every cluster.
pub(crate) const SUPERUSER: &str = "postgres";

/// What a cluster is for, which picks its settings file in `pgrx-config/`.
#[derive(Clone, Copy, Debug)]
pub enum Purpose {
    /// `test.conf`
    Test,
    /// `demo.conf`
    Demo,
    /// `bench.conf`
    Bench,
}

/// The purpose's settings, then the extra lines, then those that keep the cluster private.
pub(crate) fn render(purpose: Purpose, extra: &[&str], socket_dir: &Path) -> String {
    let base = match purpose {
        Purpose::Test => include_str!("../../../pgrx-config/test.conf"),
        Purpose::Demo => include_str!("../../../pgrx-config/demo.conf"),
        Purpose::Bench => include_str!("../../../pgrx-config/bench.conf"),
    };
    let extra = extra.join("\n");
    let socket_dir = socket_dir.display().to_string().replace('\'', "''");
    format!(
        "{base}\n{extra}\nlisten_addresses = ''\nport = {PORT}\n\
         unix_socket_directories = '\"{socket_dir}\"'\n"
    )
}
