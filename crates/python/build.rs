//! Lets the extension be linked by cargo alone, as the tests do, also on macOS.

fn main() {
    pyo3_build_config::add_extension_module_link_args();
}
