//! `componentize MODULE.wasm COMPONENT.wasm`

use anyhow::{Context, Result, bail};
use wit_component::ComponentEncoder;

fn main() -> Result<()> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let [module, component] = arguments.as_slice() else {
        bail!("usage: componentize MODULE.wasm COMPONENT.wasm");
    };
    let bytes = std::fs::read(module).with_context(|| format!("reading {module}"))?;
    let encoded =
        ComponentEncoder::default().validate(true).debug_names(false).module(&bytes)?.encode()?;
    std::fs::write(component, encoded).with_context(|| format!("writing {component}"))
}
