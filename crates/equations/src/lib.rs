//! Differential equations as text. The language is in `docs/models.md`.
//!
//! A model's structure is found from its equations, so symplectic and stiff methods apply; and it runs in every
//! precision, on lanes and on dual numbers.
//!
//! ```
//! use equations::Model;
//! use methods::{Method, Steps, Structure};
//! use problems::Settings;
//!
//! let model = Model::parse("x'' = -w^2*x; w = 1; x(0) = 1; x'(0) = 0")?;
//! let problem = model.problem::<f64>(&mut Settings::new().with("w", "2*pi"))?;
//! assert_eq!(problem.system.structure(), Structure::Newtonian);
//! let mut run = problem.integrator(&Method::automatic(), Steps::automatic())?;
//! run.advance_to(10.5)?;
//! assert!((run.state()[0] + 1.0).abs() < 1e-13);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod algebra;
mod assemble;
mod context;
mod error;
mod events;
mod fields;
mod force;
mod functions;
mod graph;
mod insight;
mod model;
mod operations;
mod program;
mod resolve;
mod structure;
mod switches;
mod syntax;
mod variation;
mod vibration;

pub use error::Error;
#[doc(hidden)]
pub use force::force;
pub use model::{Model, evaluate};
pub use vibration::{vibration, vibration_entry};
pub use {methods, problems};
