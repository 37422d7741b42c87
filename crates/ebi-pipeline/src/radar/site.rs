//! Where a radar scene lies on the Earth.

/// The WGS 84 ellipsoid: its equatorial radius in metres, and its flattening.
const RADIUS: f64 = 6_378_137.0;
const FLATTENING: f64 = 1.0 / 298.257_223_563;
const ECCENTRICITY_SQUARED: f64 = FLATTENING * (2.0 - FLATTENING);

/// The plane of a radar scene, in Earth-centred, Earth-fixed coordinates (ECEF, WGS 84) and metres.
///
/// ```
/// // On the equator at Greenwich, with x to the east and y to the north.
/// let site = ebi_pipeline::Site::new([6_378_137.0, 0.0, 0.0], [[0.0, 1.0, 0.0], [0.0, 0.0, 1.0]]);
/// assert_eq!(site.local([6_378_237.0, 30.0, 0.0]), [30.0, 0.0, 100.0]);
/// assert!((site.latitude_longitude([0.0, 1105.743])[0] - 0.01).abs() < 1e-7);
/// ```
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct Site {
    /// The scene's origin.
    pub origin: [f64; 3],
    /// Its x and y axes, as perpendicular unit vectors.
    pub axes: [[f64; 3]; 2],
    /// The least (x, y) and the greatest of the area meant to be imaged.
    pub area: Option<[[f64; 2]; 2]>,
}

impl Site {
    /// A plane with no particular area.
    pub fn new(origin: [f64; 3], axes: [[f64; 3]; 2]) -> Self {
        Self {
            origin,
            axes,
            area: None,
        }
    }

    /// The scene's (x, y, z) of an Earth-centred position.
    pub fn local(&self, position: [f64; 3]) -> [f64; 3] {
        let [x, y] = self.axes;
        let z = [(1, 2), (2, 0), (0, 1)].map(|(i, j)| x[i] * y[j] - x[j] * y[i]);
        [x, y, z].map(|axis| {
            (0..3)
                .map(|i| axis[i] * (position[i] - self.origin[i]))
                .sum()
        })
    }

    /// The geodetic latitude and the longitude of a point of the plane, in degrees.
    pub fn latitude_longitude(&self, point: [f64; 2]) -> [f64; 2] {
        let [x, y, z] = [0, 1, 2]
            .map(|i| self.origin[i] + point[0] * self.axes[0][i] + point[1] * self.axes[1][i]);
        let mut latitude = z.atan2(x.hypot(y));
        // Each step shrinks the error 150 times.
        for _ in 0..8 {
            let normal = RADIUS / (1.0 - ECCENTRICITY_SQUARED * latitude.sin().powi(2)).sqrt();
            latitude = (z + ECCENTRICITY_SQUARED * normal * latitude.sin()).atan2(x.hypot(y));
        }
        [latitude, y.atan2(x)].map(f64::to_degrees)
    }
}
