//! Means and covariances under the weight exp(−ν(eᵛ − 1 − v) − r²e⁻ᵛ/2), whose integral over v is I(r²).
//!
//! The trapezoid rule converges geometrically on it.

const NEGLIGIBLE: f64 = 1e-18;

/// The integrand at one v.
struct Node {
    log: f64,
    /// eᵛ − 1 − v.
    deviance: f64,
    /// e⁻ᵛ, or 0 at r = 0, where it is not needed and may overflow.
    inverse: f64,
}

/// The nodes of the rule, which are centred on the integrand's peak.
struct Rule {
    nu: f64,
    r2: f64,
    centre: f64,
    step: f64,
}

impl Rule {
    fn new(nu: f64, r2: f64) -> Self {
        let peak = 0.5 + (0.25 + 0.5 * r2 / nu).sqrt();
        let curvature = nu * peak + 0.5 * r2 / peak;
        Self {
            nu,
            r2,
            centre: peak.ln(),
            step: 1.0 / (20.0 + 3.0 * curvature).sqrt(),
        }
    }

    fn node(&self, v: f64) -> Node {
        let grown = v.exp();
        let growth = if v.abs() < 1.0 {
            v.exp_m1()
        } else {
            grown - 1.0
        };
        let deviance = growth - v;
        let inverse = if self.r2 > 0.0 { 1.0 / grown } else { 0.0 };
        Node {
            log: -self.nu * deviance - 0.5 * self.r2 * inverse,
            deviance,
            inverse,
        }
    }

    /// Goes out from the peak on each side while `add` says that a node, with its weight, still matters.
    ///
    /// The integrands are log-concave, so what is left is smaller still. Returns the logarithm at the peak.
    fn walk(&self, mut add: impl FnMut(f64, Node) -> bool) -> f64 {
        let log_peak = self.node(self.centre).log;
        for (first, direction) in [(0, 1.0), (1, -1.0)] {
            for k in first.. {
                let node = self.node(self.centre + direction * self.step * f64::from(k));
                if !add((node.log - log_peak).exp(), node) {
                    break;
                }
            }
        }
        log_peak
    }
}

/// I(r²) = exp(log_peak)·mass, and the means of e⁻ᵛ and of eᵛ − 1 − v.
pub(super) struct Means {
    pub log_peak: f64,
    pub mass: f64,
    pub inverse: f64,
    pub deviance: f64,
}

impl Means {
    pub(super) fn new(nu: f64, r2: f64) -> Self {
        let rule = Rule::new(nu, r2);
        let mut mass = 0.0;
        let mut inverse = 0.0;
        let mut deviance = 0.0;
        let log_peak = rule.walk(|weight, node| {
            mass += weight;
            deviance += weight * node.deviance;
            inverse += weight * node.inverse;
            weight > NEGLIGIBLE * mass || weight * node.inverse > NEGLIGIBLE * inverse
        });
        Self {
            log_peak,
            mass: mass * rule.step,
            inverse: inverse / mass,
            deviance: deviance / mass,
        }
    }
}

/// The variances of those two, and their covariance.
pub(super) struct Covariances {
    pub inverse: f64,
    pub mixed: f64,
    pub deviance: f64,
}

impl Covariances {
    pub(super) fn new(nu: f64, r2: f64) -> Self {
        let means = Means::new(nu, r2);
        let mut mass = 0.0;
        let mut inverse = 0.0;
        let mut mixed = 0.0;
        let mut deviance = 0.0;
        Rule::new(nu, r2).walk(|weight, node| {
            let inverse_gap = node.inverse - means.inverse;
            let deviance_gap = node.deviance - means.deviance;
            let inverse_term = weight * inverse_gap * inverse_gap;
            mass += weight;
            inverse += inverse_term;
            mixed += weight * inverse_gap * deviance_gap;
            deviance += weight * deviance_gap * deviance_gap;
            weight > NEGLIGIBLE * mass || inverse_term > NEGLIGIBLE * inverse
        });
        Self {
            inverse: inverse / mass,
            mixed: mixed / mass,
            deviance: deviance / mass,
        }
    }
}
