//! A radar scene, as phase histories.

use super::{Arguments, Example, Simulation, check_size};
use crate::failure::Failure;
use ebi_pipeline::{RadarScene, simulate_radar};

pub const EXAMPLE: Example = Example {
    name: "radar",
    flags: &[],
    simulate,
};

fn simulate(arguments: &Arguments) -> Result<Simulation, Failure> {
    let mut scene = RadarScene::default();
    let shape = arguments.grid(&scene.shape)?;
    scene.shape.copy_from_slice(&shape);
    scene.apertures = arguments.repeats(scene.apertures);
    (scene.sigma, scene.seed) = (arguments.sigma, arguments.seed);
    let [rows, columns] = scene.shape;
    check_size([scene.apertures, rows, columns])?;
    let (apertures, truth) = simulate_radar(&scene)?;
    let flags = format!(
        "--model sar --shape {rows},{columns} --pixel {}",
        scene.pixel
    );
    let simulation = Simulation::new("data.mat", move |path| {
        ebi_io::write_apertures(path, &apertures)
    });
    Ok(simulation
        .array("truth", truth)
        .sigma(scene.sigma)
        .flags([flags]))
}
